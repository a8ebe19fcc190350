"""Rating actions."""

import pandas as pd

from cdsrisk.readers.cells import symbols
from cdsrisk.schemas.grades import grade_of


def with_notches(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with each agency's `rating` placed on the common scale."""
    ratings = rows["rating"].astype("str")
    notches = ratings.map({symbol: symbols.notch(symbol) for symbol in ratings.unique()})
    return rows.assign(notch=notches, grade=notches.map(grade_of))
