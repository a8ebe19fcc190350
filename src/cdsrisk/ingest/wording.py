"""Counts and rows as messages give them."""

import pandas as pd

_LONGEST_EXCERPT = 120
_IDENTIFYING = (
    "position_id",
    "basket_id",
    "index",
    "entity",
    "from_rating",
    "to_rating",
    "rating",
    "tenor",
    "date",
    "event_date",
)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def subjects(rows: pd.DataFrame) -> list[str]:
    """What each row is about, such as `Acme 5Y 2024-06-28`."""
    cells = rows[[name for name in _IDENTIFYING if name in rows]].astype("str")
    return [" ".join(cell for cell in row if isinstance(cell, str)) for row in cells.to_numpy().tolist()]


def place(row: int, column: object) -> str:
    return f"row {row:.0f}, column {column}" if isinstance(column, str) else f"row {row:.0f}"


def excerpt(row_text: object) -> str:
    """Quoted, so that control characters in a file cannot reach a terminal."""
    text = row_text if isinstance(row_text, str) else ""
    return repr(text if len(text) <= _LONGEST_EXCERPT else f"{text[:_LONGEST_EXCERPT]}...")
