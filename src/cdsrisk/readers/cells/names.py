"""Names of reference entities, and figures, less what reports print around them."""

import re

from cdsrisk.readers.vocabulary import cell_pattern
from cdsrisk.schemas.index_names import looks_like_index


def without_footnote(text: str) -> str:
    return cell_pattern("footnote").sub("", text)


def figure_in(text: str) -> str:
    """A number or date without its footnote, or the words about its payment."""
    return without_footnote(cell_pattern("payment").sub("", without_footnote(text))) or text


def reference_entity(text: str) -> str | None:
    """`Acme Corp.` for `Acme Corp. 7.25% due 03/01/2034`. None if the cell holds no name."""
    name = cell_pattern("around_name").sub("", without_footnote(text))
    if not looks_like_index(name):
        name = without_footnote(cell_pattern("obligation").sub("", name, count=1))
    if government := cell_pattern("government_bond").fullmatch(name):
        return government["name"]
    return None if cell_pattern("fragment").fullmatch(name) else name


def tranche_in(text: str) -> tuple[str, float, float] | None:
    """What is left of `CDX IG 43 3-7%` without its tranche, and the tranche's bounds as fractions."""
    found = [
        match
        for match in cell_pattern("tranche").finditer(text)
        if float(match["attachment"]) < float(match["detachment"]) <= 100
        and not re.search(r"[\d.]$", text[: match.start()])
        and not re.match(r"[\d/-]", text[match.end() :])
    ]
    if len(found) != 1:
        return None
    match = found[0]
    rest = re.sub(r"(?i)tranche|\(\)|\[\]", "", text[: match.start()] + text[match.end() :])
    bounds = (round(float(match[name]) / 100, 10) for name in ("attachment", "detachment"))
    return " ".join(rest.split()).strip(" ,-_"), next(bounds), next(bounds)


def with_series_number(name: str, series: str) -> str:
    """The name of one series of an index. A name that already has the number stays as it is."""
    stated = re.search(rf"(?<!\d){series}(?![\dYy])", name)
    return name if not series or stated else f"{name} {series}"
