"""The checks that a row passes or fails whatever other files hold."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cdsrisk.arrays import Ints
from cdsrisk.ingest.audit import Audit
from cdsrisk.ingest.frames import day_number, has_values, select
from cdsrisk.quality.checks import NEVER, Check, Present, Trial, Within, column_checks, declared
from cdsrisk.quality.user_suites import UserSuite
from cdsrisk.schemas.grades import DEFAULT
from cdsrisk.schemas.tenors import tenor_years

_NOT_DELIVERED = ("source_file", "source_row", "basis_shift", "until")
# Long before the first CDS. A mistyped year would otherwise stretch the history over centuries.
_EARLIEST = np.datetime64("1980-01-01")
# Published rows are rounded, and may leave out the ratings that were withdrawn.
_ROW_SUMS = Within(0.5, 1.02)
_RATE_VALUES = ["zero_rate", "discount_factor", "par_yield", "ois_rate", "swap_rate"]


def check_validity(audit: Audit, today: np.datetime64, suite: UserSuite | None) -> None:
    """The checks that the declaration implies, then those that span columns, then the user's own."""
    rows = audit.rows
    if audit.table.name == "quotes":
        unpriced = rows["spread_bp"].isna() & rows["upfront_points"].notna()
        no_coupon = unpriced & rows["coupon_bp"].isna()
        audit.hear([_never("upfront_has_coupon", no_coupon), _never("upfront_convertible", unpriced)])
    for check, failing in _declared_failures(audit).items():
        audit.record(check, failing)
    audit.hear(_spanning_trials(audit, today))
    for number, check in enumerate(suite.checks if suite else ()):
        unmet = [label for label in rows["unmet"].cat.categories if str(number) in label.split()]
        audit.record(check, np.flatnonzero(rows["unmet"].isin(unmet)))


def _declared_failures(audit: Audit) -> dict[Check, Ints]:
    """Great Expectations judges new rows. The rest need only its verdicts again, which are quick to redo."""
    rows, is_new = audit.rows, audit.is_new
    checks = [(name, check) for name, check in column_checks(audit.table) if name not in _NOT_DELIVERED]
    # Only the check of presence says anything of nulls, and most optional columns hold nothing else.
    due = [(name, check) for name, check in checks if check.rule == Present() or has_values(rows[name])]
    failing = {check: np.empty(0, dtype=np.int64) for _, check in checks}
    if not is_new.all():
        failing |= {check: Trial(check, rows[name]).failing for name, check in due}
    if not is_new.any():
        return failing
    # Importing Great Expectations takes seconds, which only new rows should cost.
    from cdsrisk.quality.expectations import column_suite, validate

    new_rows = select(rows[list(dict(due))], is_new)
    for (_, check), verdict in zip(due, validate(column_suite(audit.table.name, due), new_rows), strict=True):
        if verdict.error or verdict.rows is None:
            raise RuntimeError(f"Great Expectations gave no verdict on {check.name}: {verdict.error}")
        known = failing[check]
        failing[check] = np.concatenate([known[~is_new[known]], np.flatnonzero(is_new)[verdict.rows]])
    return failing


def _spanning_trials(audit: Audit, today: np.datetime64) -> Iterator[Trial]:
    rows = audit.rows
    match audit.table.name:
        case "quotes":
            yield from _quote_trials(audit, today)
        case "positions":
            yield from position_trials(rows)
        case "rates":
            yield _any_of(rows, "term", ["tenor", "maturity"])
            yield _any_of(rows, "value", _RATE_VALUES)
            yield _not_before(rows, "maturity", "date")
        case "bonds":
            yield _any_of(rows, "term", ["tenor", "maturity"])
            yield _any_of(rows, "value", ["price", "yield"])
        case "matrices":
            yield _row_sums(rows)
        case "credit_events":
            yield _not_before(rows, "auction_date", "event_date")
        case "indices":
            weighted = rows.groupby(["source_file", "index"])["weight"].transform("count") > 0
            yield _never("weight_given", weighted & rows["weight"].isna())
        case "volatilities":
            yield _not_before(rows, "expiry", "date")
        case "base_correlations":
            yield _any_of(rows, "value", ["correlation", "upfront_points", "coupon_bp"])
            yield _never("attachment_below_detachment", rows["attachment"] >= rows["detachment"])


def position_trials(rows: pd.DataFrame) -> Iterator[Trial]:
    yield _not_before(rows, "maturity", "trade_date")
    yield _not_before(rows, "close_date", "trade_date")
    yield _not_before(rows, "maturity", "effective_date")
    yield _not_before(rows, "maturity", "expiry")
    yield _all_or_none(rows, "option", ["option_type", "strike", "expiry"])
    yield _all_or_none(rows, "tranche", ["attachment", "detachment"])
    yield _never("attachment_below_detachment", rows["attachment"] >= rows["detachment"])


def _never(name: str, faulty: pd.Series, **values: str) -> Trial:
    return Trial(declared(name, NEVER, "critical", **values), faulty)


def _quote_trials(audit: Audit, today: np.datetime64) -> Iterator[Trial]:
    days, tenor = pd.Series(audit.days), audit.rows["tenor"]
    yield Trial(declared("future_date", Within(high=day_number(today))), days)
    yield Trial(declared("ancient_date", Within(low=day_number(_EARLIEST))), days)
    instant = [label for label in tenor.cat.categories if tenor_years(label) == 0]
    yield Trial(declared("spot_tenor", severity="info"), tenor.isin(instant))


def _not_before(rows: pd.DataFrame, later: str, earlier: str) -> Trial:
    return _never("LATER_not_before_EARLIER", rows[later] < rows[earlier], later=later, earlier=earlier)


def _any_of(rows: pd.DataFrame, what: str, columns: list[str]) -> Trial:
    return _never(f"{what}_present", rows[columns].isna().all(axis=1), columns=", ".join(columns))


def _all_or_none(rows: pd.DataFrame, what: str, columns: list[str]) -> Trial:
    """With half its terms, an option or a tranche would pass for the plain index."""
    given = rows[columns].notna()
    partial = given.any(axis=1) & ~given.all(axis=1)
    return _never("WHAT_terms_complete", partial, what=what, columns=", ".join(columns))


def _row_sums(cells: pd.DataFrame) -> Trial:
    sums = cells.groupby(["source_file", "from_rating"])["probability"].transform("sum")
    # Default is absorbing, whatever its row says.
    return Trial(declared("row_sum", _ROW_SUMS), sums.where(cells["from_rating"] != DEFAULT))
