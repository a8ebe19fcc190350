"""The checks that a row passes or fails whatever other files hold."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cdsrisk.ingest.audit import Audit, Hearing
from cdsrisk.ingest.frames import day_number
from cdsrisk.quality.checks import NEVER, Trial, Within, declared, declared_trials
from cdsrisk.schemas.grades import DEFAULT
from cdsrisk.schemas.tenors import tenor_years

_PROVENANCE = ("source_file", "source_row")
# Long before the first CDS. A mistyped year would otherwise stretch the history over centuries.
_EARLIEST = np.datetime64("1980-01-01")
# Published rows are rounded, and may leave out the ratings that were withdrawn.
_ROW_SUMS = Within(0.5, 1.02)
_RATE_VALUES = ["zero_rate", "discount_factor", "par_yield", "ois_rate", "swap_rate"]


def validity_hearings(audit: Audit, today: np.datetime64) -> Iterator[Hearing]:
    """The checks that the declaration implies, then those that span columns."""
    table, rows = audit.table, audit.rows
    own = replace(table, columns=tuple(c for c in table.columns if c.name not in _PROVENANCE))
    trials = list(declared_trials(own, rows))
    match table.name:
        case "quotes":
            trials = [_unpriced_upfronts(rows), *trials, *_quote_trials(audit, today)]
        case "positions":
            trials += [
                _not_before(rows, "maturity", "trade_date"),
                _not_before(rows, "close_date", "trade_date"),
            ]
        case "rates":
            trials += [_any_of(rows, "term", ["tenor", "maturity"]), _any_of(rows, "value", _RATE_VALUES)]
            trials.append(_not_before(rows, "maturity", "date"))
        case "bonds":
            trials += [
                _any_of(rows, "term", ["tenor", "maturity"]),
                _any_of(rows, "value", ["price", "yield"]),
            ]
        case "matrices":
            trials.append(_row_sums(rows))
    return (Hearing(audit, trial) for trial in trials)


def _never(name: str, faulty: pd.Series, **values: str) -> Trial:
    return Trial(declared(name, NEVER, "critical", **values), faulty.astype(np.int8))


def _quote_trials(audit: Audit, today: np.datetime64) -> Iterator[Trial]:
    days, tenor = pd.Series(audit.days), audit.rows["tenor"]
    yield Trial(declared("future_date", Within(high=day_number(today))), days)
    yield Trial(declared("ancient_date", Within(low=day_number(_EARLIEST))), days)
    instant = [label for label in tenor.cat.categories if tenor_years(label) == 0]
    yield Trial(declared("spot_tenor", severity="info"), tenor.isin(instant).astype(np.int8))


def _unpriced_upfronts(quotes: pd.DataFrame) -> Trial:
    unpriced = quotes["spread_bp"].isna() & quotes["upfront_points"].notna()
    return _never("upfront_convertible", unpriced)


def _not_before(rows: pd.DataFrame, later: str, earlier: str) -> Trial:
    return _never("LATER_not_before_EARLIER", rows[later] < rows[earlier], later=later, earlier=earlier)


def _any_of(rows: pd.DataFrame, what: str, columns: list[str]) -> Trial:
    return _never(f"{what}_present", rows[columns].isna().all(axis=1), columns=", ".join(columns))


def _row_sums(cells: pd.DataFrame) -> Trial:
    sums = cells.groupby(["source_file", "from_rating"])["probability"].transform("sum")
    # Default is absorbing, whatever its row says.
    return Trial(declared("row_sum", _ROW_SUMS), sums.where(cells["from_rating"] != DEFAULT))
