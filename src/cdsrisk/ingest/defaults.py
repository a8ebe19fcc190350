"""What stands in where a file is silent: the reporting currency, the seniority and the agency."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from cdsrisk.errors import InputError
from cdsrisk.ingest.audit import Audit
from cdsrisk.ingest.embedded import UNSPECIFIED_AGENCY
from cdsrisk.ingest.frames import UNDATED, relabel
from cdsrisk.ingest.notices import DatedNotice, notice_from
from cdsrisk.ingest.periods import Survey
from cdsrisk.schemas.inputs import SENIOR
from cdsrisk.schemas.notice import Notice

_FALLBACK = "USD"


def reporting_currency(
    audits: Mapping[str, Audit], survey: Survey, setting: str | None
) -> tuple[str, list[DatedNotice]]:
    """The setting, else the commonest in the book of those that the fx file does not price, else USD."""
    fx = audits["fx"].rows
    foreign = fx[(fx["rate"] > 0) & ~np.isclose(fx["rate"], 1)]
    counts = _book_currencies(audits, survey).value_counts()
    candidates = [name for name in counts.index if name not in set(foreign["currency"].unique())]
    currency = setting or min(candidates, key=lambda c: (-counts[c], c != _FALLBACK, c), default=_FALLBACK)
    if len(wrong := foreign[foreign["currency"] == currency]):
        row = wrong.iloc[0]
        raise InputError(
            f"{row.source_file}, row {row.source_row}, column rate: {currency} is the reporting currency, "
            f"so its rate must be 1, not {row.rate:g}. Set `market.currency` to the one the rates are in."
        )
    if setting or set(counts.index) <= {currency}:
        return currency, []
    message = (
        f"The book is in {', '.join(sorted(counts.index))}, and the reporting currency is {currency}. "
        "Set `market.currency`, so that the choice cannot change with the book."
    )
    return currency, [notice_from(UNDATED, Notice("quotes", message, "warning"))]


def _book_currencies(audits: Mapping[str, Audit], survey: Survey) -> pd.Series:
    """Each position's; failing that each entity's on the first quoted day, which no later row can change."""
    stated = audits["positions"].rows["currency"].dropna()
    if stated.empty:
        stated = pd.Series([code or _FALLBACK for code in survey.opening_currencies])
    return stated.astype("str")


def fill_defaults(audit: Audit, currency: str) -> None:
    defaults = {
        "quotes": {"currency": currency, "seniority": SENIOR},
        "rates": {"currency": currency},
        "ratings": {"agency": UNSPECIFIED_AGENCY},
    }
    for column, default in defaults.get(audit.table.name, {}).items():
        audit.rows[column] = relabel(audit.rows[column], default=default)


def assumed_currencies(rates: Audit, survey: Survey, currency: str) -> Iterator[DatedNotice]:
    first_rate = min(rates.days[rates.rows["currency"].isna().to_numpy()].tolist(), default=None)
    for kind, day in (("quotes", survey.first_without_currency), ("rates", first_rate)):
        if day is not None:
            message = (
                f"{kind.capitalize()} that name no currency are taken to be in {currency}. "
                "`currency` in a [[sources]] entry says otherwise."
            )
            yield notice_from(day, Notice(kind, message))
