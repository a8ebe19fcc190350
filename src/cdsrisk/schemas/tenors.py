"""Tenors as the tables spell them: `6M`, `18M`, `5Y`, and for interest rates also `1D` and `2W`."""

import re

_TENOR = re.compile(r"(\d+)([DWMY])")
_PER_YEAR = {"D": 365, "W": 365 / 7, "M": 12, "Y": 1}


def tenor_parts(tenor: str) -> tuple[int, str]:
    """The count and the unit's letter."""
    match = _TENOR.fullmatch(tenor)
    if match is None:
        raise ValueError(f"{tenor!r} is not a tenor such as 6M or 5Y")
    return int(match[1]), match[2]


def tenor_years(tenor: str) -> float:
    count, unit = tenor_parts(tenor)
    return count / _PER_YEAR[unit]


def tenor_label(months: int) -> str:
    return f"{months // 12}Y" if months and months % 12 == 0 else f"{months}M"
