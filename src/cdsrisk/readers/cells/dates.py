"""Dates in any usual spelling. The order of day and month is settled once for the whole file."""

import calendar
import re
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cdsrisk.readers import vocabulary
from cdsrisk.readers.context import Context, quoted
from cdsrisk.readers.grids.grid import Cells

_TIME = re.compile(
    r"(?:[T:_]|,? (?:at )?)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AP]\.?M\.?)?"
    r"(?: ?(?:Z|[A-Z]{3,4})?(?:[+-]\d\d(?::?\d\d)?)?)$",
    re.I,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.I)
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0+)?", re.ASCII)
_EASTERN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]", re.ASCII)
_YEAR_MONTH = re.compile(r"(?P<y>(?:19|20)\d\d)[-/Mm](?P<m>\d\d?)|(?P<m2>\d\d?)[-/](?P<y2>(?:19|20)\d\d)")
_QUARTER = re.compile(r"(?P<y>\d{4})[- ]?Q(?P<q>[1-4])|Q(?P<q2>[1-4])[-/ ]?(?P<y2>\d{4})", re.I | re.ASCII)
_YEAR_FIRST = re.compile(
    r"(?<!\d)(?:19|20)\d\d([-_./]?)\d\d\1\d\d(?:[T_ -]?\d\d([-_.]?)\d\d(?:\2\d\d)?Z?)?(?!\d)"
)
_YEAR_LAST = re.compile(
    r"(?<!\d)(?:\d\d?([-_. ]?)(?:\d\d?|[^\W\d_]{3,9})\1(?:19|20)\d\d|\d\d[A-Za-z]{3}\d\d)(?!\d)"
)
_JOINERS = {"st", "nd", "rd", "th", "er", "de", "of", "\N{CYRILLIC SMALL LETTER GHE}"}
_EXCEL_EPOCH, _UNIX_EPOCH = date(1899, 12, 30), date(1970, 1, 1)
_DAYS_OF_YEAR_ZERO = 366
_ORDERS = ("dmy", "mdy", "ymd")
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_ASK_ORDER = 'date_order = "dmy"  # day first; or "mdy", "ymd"'


@lru_cache(maxsize=1 << 16)
def readings(text: str) -> dict[str, date]:
    """The date under each order that gives one. A date that needs no order is under the key ``""``."""
    if not 5 < len(text) < 50:
        return {}
    text = _TIME.sub("", _WEEKDAY.sub("", text))
    if match := _COMPACT.fullmatch(text) or _EASTERN.fullmatch(text):
        found = {"": _date(*match.groups())}
    elif match := _NUMERIC.fullmatch(text):
        a, _, b, c = match.groups()
        found = {"": _date(a, b, c)} if len(a) == 4 else {"dmy": _date(c, b, a), "mdy": _date(c, a, b)}
        if len(a) == len(c) == 2:
            found["ymd"] = _date(a, b, c)
    else:
        found = {"": _with_month_name(text)}
    return {order: day for order, day in found.items() if day is not None}


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4):
        return None
    # Two-digit years pivot as in POSIX: 69 is 1969 and 68 is 2068.
    full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    try:
        return date(full, int(month), int(day)) if 1900 <= full < 2200 else None
    except ValueError:
        return None


def _with_month_name(text: str) -> date | None:
    parts = [part for part in re.findall(r"[0-9]+|[^\W\d_]+", text) if part.casefold() not in _JOINERS]
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    if len(parts) != 3 or len(numbers) != 2:
        return None
    month = month_number(next(part for part in parts if part not in numbers))
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _date(year, month, day) if month else None


def month_number(text: str) -> str | None:
    return vocabulary.spellings("month").get(vocabulary.fold(text))


def looks_like_date(text: str) -> bool:
    return bool(readings(text))


def serial_date(text: str) -> date | None:
    """Excel's count of days from 1970 to 2099, or Unix seconds, milliseconds or finer."""
    if re.fullmatch(r"[0-9]{5}(?:[.,][0-9]+)?", text) and 25_569 <= int(text[:5]) < 73_051:
        return _EXCEL_EPOCH + timedelta(days=int(text[:5]))
    if re.fullmatch(r"1[0-9]{9}(?:[0-9]{3}){0,3}", text):
        return _UNIX_EPOCH + timedelta(days=int(text[:10]) // 86_400)
    return None


def month_end(text: str) -> date | None:
    """The last day of `2024-06`, `Jun-24` or `2024Q2`: a period's figure is not known before then."""
    if match := _YEAR_MONTH.fullmatch(text):
        first = _date(match["y"] or match["y2"], match["m"] or match["m2"], "1")
    elif match := _QUARTER.fullmatch(text):
        first = _date(match["y"] or match["y2"], str(3 * int(match["q"] or match["q2"])), "1")
    else:
        first = _with_month_name(f"1 {text}") if re.search(r"\D\d{4}$|^\D+-\d\d$", text) else None
    return first and first.replace(day=calendar.monthrange(first.year, first.month)[1])


def year_end(text: str) -> date | None:
    return date(int(text[:4]), 12, 31) if re.fullmatch(r"(?:19|20)[0-9]{2}(?:\.0)?", text) else None


def parse_date(text: str, order: str) -> date | None:
    found = readings(text)
    return found.get("") or found.get(order) or serial_date(text) or _matlab_date(text)


def _matlab_date(text: str) -> date | None:
    """MATLAB counts days from the year 0. Only a column that is headed as dates is read so."""
    if re.fullmatch(r"7[2-5][0-9]{4}(?:\.0+)?", text):
        return date.fromordinal(int(text[:6]) - _DAYS_OF_YEAR_ZERO)
    return None


def date_in_name(label: str, order: str | None = None) -> tuple[np.datetime64, str] | None:
    """The one day in a file's name, or else in its folders, and the path without it.

    A date such as `03-04-2024` counts only with an `order`. A time of day after the date is left out too.
    """
    first, last = (
        [(match, day) for match in pattern.finditer(label) if (day := _named_day(match, order))]
        for pattern in (_YEAR_FIRST, _YEAR_LAST)
    )
    apart = [
        (m, day) for m, day in last if all(m.end() <= f.start() or f.end() <= m.start() for f, _ in first)
    ]
    found = sorted([*first, *apart], key=lambda pair: pair[0].start())
    in_name = [(match, day) for match, day in found if match.start() > label.rfind("/")]
    days = {day for _, day in in_name or found}
    if len(days) != 1:
        return None
    for match, _ in reversed(found):
        label = label[: match.start()] + label[match.end() :]
    return np.datetime64(days.pop(), "D"), label


def _named_day(match: re.Match[str], order: str | None) -> date | None:
    if match.re is _YEAR_FIRST:
        return readings(re.sub(r"\D", "", match[0])[:8]).get("")
    found = readings(re.sub(r"^(\d\d)(\d\d)(?=\d{4}$)", r"\1-\2-", match[0]).replace("_", "-"))
    days = {found[order]} if order and order in found else set(found.values())
    return days.pop() if len(days) == 1 else None


def settle_order(texts: Iterable[str], context: Context) -> str:
    """The order that fits the file's dates. A few that fit only another order are then unreadable."""
    if context.hints.date_order:
        return context.hints.date_order
    doubtful = {text: found for text in sorted(set(texts)) if (found := readings(text)) and "" not in found}
    if not doubtful:
        return ""
    fits = {order: [found[order] for found in doubtful.values() if order in found] for order in _ORDERS}
    most = max(map(len, fits.values()))
    orders = _by_calendar({order: days for order, days in fits.items() if len(days) == most})
    for text, found in doubtful.items():
        if len(days := sorted({found[order] for order in orders if order in found})) > 1:
            raise context.ask(
                f"the date {quoted(text)} may be {days[0]:%d %B %Y} or {days[1]:%d %B %Y}, and no date in "
                "the file settles it. In which order are day and month?",
                _ASK_ORDER,
            )
    _refuse_mixed_orders(doubtful, orders[0], context)
    context.tell(f"Dates were read {_ORDER_NAMES[orders[0]]}, the one order that fits them.")
    return orders[0]


def _by_calendar(fits: dict[str, list[date]]) -> list[str]:
    """Of the orders that fit every date, those that the spacing of the dates does not rule out."""
    spans = {order: (max(days) - min(days)).days + 1 for order, days in fits.items()}
    regular = [order for order, days in fits.items() if _is_regular(days, spans[order])]
    if len(regular) == 1:
        return regular
    # Year first with two digits is rare, so it stays in question only if it brings the dates much closer.
    if "ymd" in fits and len(fits) > 1 and spans["ymd"] * 10 > min(spans[o] for o in fits if o != "ymd"):
        return [order for order in fits if order != "ymd"]
    return list(fits)


def _is_regular(days: list[date], span: int) -> bool:
    """Whether the dates are most days of over two weeks, or every month of over two years."""
    months = {day.year * 12 + day.month for day in days}
    monthly = len(days) == len(months) == max(months) - min(months) + 1 > 24
    return monthly or (len(days) > 12 and len(days) > 0.6 * span)


def _refuse_mixed_orders(doubtful: dict[str, dict[str, date]], order: str, context: Context) -> None:
    against = [text for text, found in doubtful.items() if order not in found]
    if not against:
        return
    rival = next(iter(doubtful[against[0]]))
    in_favour = [text for text, found in doubtful.items() if order in found and rival not in found]
    if len(against) * 10 > len(in_favour):
        raise context.ask(
            f"{quoted(in_favour[0])} is {_ORDER_NAMES[order]} "
            f"but {quoted(against[0])} is {_ORDER_NAMES[rival]}. "
            "Write the dates one way or, if some are mistyped, which order is right?",
            _ASK_ORDER,
        )


def as_days(days: Sequence[date | None]) -> NDArray[np.datetime64]:
    return np.array(days, dtype="datetime64[D]").astype("datetime64[s]")


def read_dates(cells: Cells, order: str, context: Context) -> NDArray[np.datetime64]:
    """NaT where the cell is blank or unreadable."""
    codes, texts = cells.distinct
    days = [parse_date(text, order) for text in texts]
    if order in ("dmy", "mdy"):
        days = _undo_excel_swap(texts, days, context)
    return as_days(days)[codes]


def _undo_excel_swap(texts: list[str], days: list[date | None], context: Context) -> list[date | None]:
    """Excel abroad converts the dates up to the 12th, day for month, and leaves the rest as text."""
    converted = {day for text, day in zip(texts, days, strict=True) if day and set(readings(text)) <= {""}}
    left = {day for text, day in zip(texts, days, strict=True) if day and set(readings(text)) - {""}}
    if not converted or not left or max(d.day for d in converted) > 12 or min(d.day for d in left) <= 12:
        return days
    swapped = [date(day.year, day.day, day.month) if day in converted and day else day for day in days]
    if _in_order(days) or swapped == days:
        return days
    if not _in_order(swapped):
        raise context.error(
            "dates up to the 12th are spreadsheet dates and later ones are text, which is what Excel leaves "
            "when it swaps day and month. Use the original file, or write all dates as 2024-06-28."
        )
    context.warn("Excel had swapped day and month in the dates up to the 12th. They were swapped back.")
    return swapped


def _in_order(days: list[date | None]) -> bool:
    known = [day for day in days if day]
    return known in (sorted(known), sorted(known, reverse=True))
