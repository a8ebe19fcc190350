"""A `flags` cell: the flags of a figure in alphabetical order, separated by commas."""

from collections.abc import Iterable, Mapping

import numpy as np

from cdsrisk.arrays import Bools, Labels


def flag_text(flags: Iterable[str], raised: Mapping[str, object] | None = None) -> str:
    """The flags, with those of `raised` whose condition holds."""
    return ",".join(sorted({*flags, *(flag for flag, holds in (raised or {}).items() if holds)} - {""}))


def with_flag(text: str, flag: str) -> str:
    return flag_text([*text.split(","), flag])


def join_flags(raised: Mapping[str, Bools], count: int) -> Labels:
    """For each of so many rows, the flags whose mask holds."""
    text = np.full(count, "", dtype=object)
    for flag, mask in sorted(raised.items()):
        text[mask] = [f"{before},{flag}" if before else flag for before in text[mask]]
    return text
