"""What stands in where a file is silent: the reporting currency, the seniority and the agency."""

from collections import Counter
from collections.abc import Iterator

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
    fx: pd.DataFrame, held: Counter[str], survey: Survey, setting: str | None
) -> tuple[str, list[DatedNotice]]:
    """The setting, else the commonest in the book of those that the fx file does not price, else USD."""
    foreign = fx[(fx["rate"] > 0) & ~np.isclose(fx["rate"], 1)]
    # Without positions, each entity counts on the first quoted day, which no later row can change.
    counts = held or Counter(code or _FALLBACK for code in survey.opening_currencies)
    candidates = [name for name in counts if name not in set(foreign["currency"].unique())]
    currency = setting or min(candidates, key=lambda c: (-counts[c], c != _FALLBACK, c), default=_FALLBACK)
    if len(wrong := foreign[foreign["currency"] == currency]):
        row = wrong.iloc[0]
        raise InputError(
            f"{row.source_file}, row {row.source_row}, column rate: {currency} is the reporting currency, "
            f"so its rate must be 1, not {row.rate:g}. Set `market.currency` to the one the rates are in."
        )
    if setting or set(counts) <= {currency}:
        return currency, []
    message = (
        f"The book is in {', '.join(sorted(counts))}, and the reporting currency is {currency}. "
        "Set `market.currency`, so that the choice cannot change with the book."
    )
    return currency, [notice_from(UNDATED, Notice("quotes", message, "warning"))]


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
