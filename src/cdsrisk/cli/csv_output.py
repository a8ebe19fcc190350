"""CSV for people who will open it in a spreadsheet."""

from typing import TextIO

import pandas as pd

# A spreadsheet runs a cell that starts like this as a formula. A plain number such as -1.5 is harmless.
_FORMULA = r"^(?=\s*[=+\-@＝＋－＠]|[\t\r\n])(?![+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?%?\Z)"  # noqa: RUF001


def write_csv(frame: pd.DataFrame, target: TextIO) -> None:
    """Write the frame without its index. Text that would run as a formula gains a leading apostrophe."""
    safe = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufmM":
            safe.isetitem(position, _as_text(frame.iloc[:, position]))
    header = _as_text(pd.Series(frame.columns)).tolist()
    safe.to_csv(target, index=False, header=header, lineterminator="\n", float_format="%.15g")


def _as_text(values: pd.Series) -> pd.Series:
    distinct = pd.Series(values.dropna().unique(), dtype=object)
    # A bare carriage return would start a new row, and so a new cell, in a spreadsheet.
    text = distinct.map(str).astype(object).str.replace(_FORMULA, "'", regex=True).str.replace("\r", " ")
    return values.astype(object).map(dict(zip(distinct, text, strict=True)))
