"""The periods of a backtest. They do not overlap, and are tied to the calendar so that they never shift."""

import numpy as np
import pandas as pd

from cdsrisk.market.closes import is_holiday
from cdsrisk.market.history import History
from cdsrisk.settings import Settings
from cdsrisk.settings.var import BUSINESS_DAYS

_A_FRIDAY = np.datetime64("1970-01-02")


def tested_methods(settings: Settings, horizon: str) -> list[str]:
    chosen = settings.backtest.methods
    if chosen is None:
        chosen = tuple(method for method in settings.var.methods if method != "monte_carlo")
    return [m for m in chosen if horizon in (("1W",) if m == "creditmetrics" else settings.var.horizons)]


def periods(
    history: History, settings: Settings, start: np.datetime64 | None, end: np.datetime64, last: int | None
) -> pd.DataFrame:
    """The complete periods from `start` to `end`, by horizon; with `last`, only so many of the latest.

    A period starts or ends on the day before a holiday on which nothing at all was quoted.
    """
    count = max(min(history.row(end) + 1, len(history.dates)), 1)
    dates = history.dates[:count]
    is_open = ~is_holiday(dates, settings)
    for row in np.flatnonzero(~is_open):
        is_open[row] = not np.isnan(history.spreads[row]).all()
    last_open = dates[np.maximum.accumulate(np.where(is_open, np.arange(count), 0))]
    frames = [
        pd.DataFrame({"horizon": pd.Series(dtype="str"), "forecast_date": dates[:0], "end_date": dates[:0]})
    ]
    for horizon, days in BUSINESS_DAYS.items():
        if tested_methods(settings, horizon):
            marks = np.unique(last_open[np.busday_count(_A_FRIDAY, dates) % days == 0])
            marks = marks if start is None else marks[marks >= start]
            marks = marks if last is None else marks[-last - 1 :]
            frames.append(
                pd.DataFrame({"horizon": horizon, "forecast_date": marks[:-1], "end_date": marks[1:]})
            )
    return pd.concat(frames, ignore_index=True)
