"""The Basel backtest of a desk: a year's exceptions to one-day VaR, with missing days counted among them."""

from typing import Any

import numpy as np
import pandas as pd

from cdsrisk.arrays import Floats
from cdsrisk.backtesting.verdict import exceeds
from cdsrisk.capital.rules import BASEL, multiplier
from cdsrisk.measures.results import Results, combine
from cdsrisk.schemas.capital import DESK_BACKTESTS
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.flags import flag_text
from cdsrisk.schemas.notice import Notice, status_notices
from cdsrisk.settings import Settings

_DAYS = BASEL["backtest"]["days"]
_MOST = {float(level): most for level, most in BASEL["backtest"]["most_exceptions"].items()}
_SCOPE = ["scope", "name", "currency"]
_WEEKDAYS_A_YEAR = 262


def desk_tests(observations: pd.DataFrame, as_of: np.datetime64, settings: Settings) -> Results:
    """From the rolling backtest's observations."""
    if settings.capital is None:
        return Results()
    desks = observations[observations["scope"].isin(["book", TOTAL])]
    daily = desks[(desks["horizon"] == "1D") & desks["method"].isin(_equally_weighted(settings))]
    series = daily.groupby([*_SCOPE, "method", "confidence"], observed=True).indices
    long_window = not _DAYS <= settings.var.window_days <= _WEEKDAYS_A_YEAR
    rows = []
    for scope in sorted(set(desks[_SCOPE].drop_duplicates().itertuples(index=False, name=None))):
        for method in sorted({key[3] for key in series}) or ["historical"]:
            for level, most in _MOST.items():
                row = dict(zip(_SCOPE, scope, strict=True)) | {"method": method, "confidence": level}
                row |= {"as_of": as_of, "most_exceptions": most, "status": "not_backtested", "flags": ""}
                if (own := series.get((*scope, method, level))) is not None:
                    row |= _counts(daily.iloc[own], level, long_window)
                rows.append(row)
    levels, statuses = [f"{row['confidence']:.1%}" for row in rows], [str(row["status"]) for row in rows]
    notices = list(status_notices(DESK_BACKTESTS.name, "No desk test", levels, statuses))
    if long_window and series:
        message = (
            f"The desk tests are of a VaR from {settings.var.window_days} days of history, but the rules "
            f"ask for twelve months. Set `var.window_days = {_DAYS}`."
        )
        notices.append(Notice(DESK_BACKTESTS.name, message, "warning", "not_twelve_months"))
    return combine([Results({DESK_BACKTESTS: pd.DataFrame(rows)}, tuple(notices))])


def _equally_weighted(settings: Settings) -> list[str]:
    return ["historical", *([] if settings.var.covariance == "ewma" else ["parametric", "monte_carlo"])]


def _counts(periods: pd.DataFrame, level: float, long_window: bool) -> dict[str, Any]:
    year = periods.sort_values("forecast_date").tail(_DAYS)
    days = year[year["status"] != "holiday"]
    var, hypothetical, actual = (days[name].to_numpy(float) for name in ("var", "pnl", "actual_pnl"))

    def exceptions(pnl: Floats) -> int:
        return int((np.isnan(var + pnl) | exceeds(pnl, var)).sum())

    counts = {"hypothetical_exceptions": exceptions(hypothetical)}
    if not np.isnan(actual).all():
        counts["actual_exceptions"] = exceptions(actual)
    worst, short = max(counts.values()), len(year) < _DAYS
    return counts | {
        "days": len(days),
        "missing": int(np.isnan(var + hypothetical).sum()),
        "exceptions": worst,
        # Days yet to come can only add exceptions.
        "passes": None if short and worst <= _MOST[level] else worst <= _MOST[level],
        "multiplier": multiplier(worst) if level == max(_MOST) else np.nan,
        "status": "ok",
        "flags": flag_text([], {"short_backtest": short, "not_twelve_months": long_window}),
    }
