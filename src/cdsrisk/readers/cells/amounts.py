"""Amounts of money, whose scale and currency may stand in the cell, the heading or the title."""

import re

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells.names import figure_in
from cdsrisk.readers.cells.numbers import looks_like_number, split_multiple
from cdsrisk.readers.vocabulary import fold

_WORD = re.compile(r"thousand|million|billion|(?<![\d,.])000(?:[,.' ]?000)?(?!\d)")
_IN_TITLE = re.compile(r"\bin (?:\S+ )?(?:thousands|millions|\W?000)|000\W?s|000\)", re.I)
_CURRENCY = re.compile(r"[A-Z]{0,2}[$€£¥]|(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])")
_GROUPED = re.compile(r"\D*[1-9]\d{0,2}(?:[.,]\d{3})+\W*")
_THOUSANDS_APPENDED = re.compile(r"\D*\d{1,3}((?:,\d{3})*) ?000\W*")


def digits_and_multiple(text: str) -> tuple[str, int]:
    return split_multiple(re.sub(r"^([A-Z]{3})(?=\d)", r"\1 ", figure_in(text)))


def is_amount(text: str) -> bool:
    return looks_like_number(digits_and_multiple(text)[0]) or bool(_THOUSANDS_APPENDED.fullmatch(text))


def multiple_in(heading: str) -> int | None:
    """A million for `Notional (mm)`, and a thousand for `NotionalAmount(000'somitted)`."""
    text, known = heading.casefold(), vocabulary.spellings("multiple")
    words = [*re.findall(r"[a-z]+", text), *map(fold, _WORD.findall(text))]
    return max((int(known[word]) for word in words if word in known), default=None)


def multiple_in_title(text: str) -> int | None:
    match = _IN_TITLE.search(text)
    return multiple_in(match[0]) if match else None


def currency_in(text: str) -> str | None:
    """The one currency that a cell or heading names by its sign or code."""
    known = vocabulary.spellings("currency")
    text = re.sub(r"U\.?S\.? ?Dollars?", " USD ", text.replace("_", " "), flags=re.I)
    found = {known[fold(word)] for word in _CURRENCY.findall(text) if fold(word) in known}
    return found.pop() if len(found) == 1 else None


def are_grouped(texts: list[str]) -> bool:
    """No notional has three decimals, so `500,000` and `500.000` need no further evidence."""
    marked = [text for text in texts if "," in text or "." in text]
    return bool(marked) and all(map(_GROUPED.fullmatch, marked))


def have_thousands_appended(texts: list[str]) -> bool:
    """Whether amounts in thousands were written out by adding three zeros, as `7,500000` shows."""
    matches = [_THOUSANDS_APPENDED.fullmatch(text) for text in texts]
    return all(matches) and any(match and match[1] for match in matches)
