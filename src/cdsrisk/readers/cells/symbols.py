"""Tenors, ratings and the other short codes, each to its one spelling. None means unreadable."""

import re
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from typing import NamedTuple

from cdsrisk.readers import vocabulary
from cdsrisk.readers.vocabulary import fold, spellings
from cdsrisk.schemas.tenors import tenor_label

Parser = Callable[[str], str | None]

_COUNT = r"[0-9]{1,4}(?:[.,][0-9]+)?"
_TENOR = re.compile(rf"[XP]?({_COUNT})[ _-]?([^\W\d_]+)\.?(?: ?([0-9]{{1,2}}) ?M)?", re.I)
_UNIT_FIRST = re.compile(r"(Y|M|year|yr)[ _]?([0-9]{1,2})", re.I)
_USUAL_YEARS = {0.25, 0.5, 0.75, 1.5, *range(1, 31), 40, 50}
_DASHES = str.maketrans("\u2212\u2013\u2014\u2010\u2011", "-----")
_MARKS = (
    r"\*[+-]?|u|pi|sf|e|\(?(?:exp|sf|u)\)?|[▲▼↑↓]|"
    r"\(?(?:on |under )?(?:(?:credit ?)?watch|cw|outlook|review|rur|rw[npe]?|sta(?:ble)?|pos(?:itive)?"
    r"|neg(?:ative)?|dev(?:eloping)?|evolving|nm)[+-]?\)?|[AP]-[123]\+?|F[123]\+?|--"
)
_RATING = re.compile(
    rf"(?:\(P\) ?)?(?P<symbol>[A-D][A-Da]{{0,2}}(?:[123]| ?[+-]| ?\(?(?:high|low|H|L)\)?)?|SD|RD|NR|WR|WD)"
    rf"(?:[ /,;]*(?:{_MARKS})|/[BCD](?![A-Z]))*",
    re.I,
)


class Rating(NamedTuple):
    symbol: str
    """The agency's own symbol, without marks."""
    notch: str


@lru_cache(maxsize=1 << 12)
def tenor(text: str) -> str | None:
    """`5Y` for `5 years`, `60M` or `Y5`. A bare number is no tenor."""
    if text.casefold() in ("o/n", "overnight"):
        return "1D"
    if match := _UNIT_FIRST.fullmatch(text):
        return _tenor_of(float(match[2]), match[1][0].upper())
    match = _TENOR.fullmatch(text)
    unit = spellings("tenor_unit").get(fold(match[2])) if match else None
    if match is None or unit is None or (match[3] and unit != "Y"):
        return None
    return _tenor_of(float(match[1].replace(",", ".")) + int(match[3] or 0) / 12, unit)


def _tenor_of(count: float, unit: str) -> str | None:
    if unit in "DW":
        return f"{count:.0f}{unit}" if count > 0 and count.is_integer() else None
    months = count * 12 if unit == "Y" else count
    if months == 1.5:
        return "6W"
    return tenor_label(round(months)) if 0.9 < months <= 1200 and abs(months - round(months)) < 0.05 else None


def bare_count(text: str) -> float | None:
    return float(text.replace(",", ".")) if re.fullmatch(rf"{_COUNT}|\.[0-9]+", text) else None


def counted_tenor(text: str, unit: str = "Y") -> str | None:
    """A tenor, where a bare number counts in `unit`."""
    count = bare_count(text)
    return tenor(text) if count is None else _tenor_of(count, unit)


def unit_of_counts(texts: Iterable[str]) -> str | None:
    """`Y` for a set of bare numbers such as 1, 3, 5; `M` for 12, 36, 60; None if they are neither."""
    counts = {count for text in texts if (count := bare_count(text))}
    if counts and max(counts) >= 24 and all(c in (1, 2, 3, 6, 9, 18) or c % 12 == 0 for c in counts):
        return "M" if max(counts) <= 600 else None
    return "Y" if counts and max(counts) <= 60 else None


def are_usual_tenors(texts: list[str]) -> bool:
    counts = [bare_count(text) for text in texts]
    return None not in counts and (unit_of_counts(texts) == "M" or set(counts) <= _USUAL_YEARS)


@lru_cache(maxsize=1 << 12)
def rating(text: str) -> Rating | None:
    # Moody's adds /LD to the rating of an issuer in limited default.
    text = "LD" if text.upper().endswith("/LD") else text.translate(_DASHES).removesuffix(".")
    if found := _ratings().get(_squeezed(text)):
        return found
    match = _RATING.fullmatch(text) if len(text) < 50 else None
    return _ratings().get(_squeezed(match["symbol"])) if match else None


def _squeezed(symbol: str) -> str:
    return re.sub("[ ().]", "", symbol).upper()


@cache
def _ratings() -> dict[str, Rating]:
    found: dict[str, Rating] = {}
    for notch, symbols in vocabulary.table("rating").items():
        found |= {_squeezed(symbol): Rating(symbol, notch) for symbol in (*symbols, notch)}
        if word := {"+": "high", "-": "low"}.get(notch[-1]):
            dbrs = Rating(f"{notch[:-1]} ({word})", notch)
            found |= {_squeezed(dbrs.symbol): dbrs, notch[:-1] + word[0].upper(): dbrs}
    return found


def rating_symbol(text: str) -> str | None:
    found = rating(text)
    return found.symbol if found else None


def notch(text: str) -> str | None:
    found = rating(text)
    return found.notch if found else None


def series_number(text: str) -> str | None:
    """`43` for an index's `S43`, `IG43` or `43.0`."""
    match = re.fullmatch(r"(?:S|Series ?|IG|HY|EM)?([1-9][0-9]?)(?:\.0)?", text, re.I)
    return match[1] if match else None


def currency(text: str) -> str | None:
    known = spellings("currency").get(fold(text)) or spellings("currency_letter").get(fold(text))
    return known or (text.upper() if re.fullmatch("[A-Za-z]{3}", text) else None)


def currency_or_pair(text: str) -> str | None:
    """`EUR`, or `EURUSD` for a pair in any spelling."""
    pair = re.fullmatch(r"([A-Za-z]{3})[/_ -]?([A-Za-z]{3})(?:=X?| .*Curncy)?", text)
    return currency(text) or (pair and (pair[1] + pair[2]).upper())


def _open_list(topic: str, otherwise: Callable[[str], str]) -> Parser:
    return lambda text: spellings(topic).get(fold(text)) or otherwise(text)


def _closed_list(topic: str) -> Parser:
    return lambda text: spellings(topic).get(fold(text))


PARSERS: dict[str, Parser] = {
    "tenor": counted_tenor,
    "currency": currency,
    "quote_currency": currency,
    "seniority": _open_list("seniority", str.casefold),
    "doc_clause": _open_list("doc_clause", str.upper),
    "agency": _open_list("agency", str),
    "unit": _closed_list("unit"),
    "side": _closed_list("side"),
    "quote_type": _closed_list("quote_type"),
    "series": series_number,
    "option_type": _closed_list("option_type"),
    "kind": _closed_list("volatility_kind"),
    "rating": rating_symbol,
}
"""The parser for each role that has one. Other text is kept as written."""
