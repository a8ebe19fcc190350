"""Market VaR, its backtest, stress tests and limits."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from cdsrisk.options.section import Section

Method = Literal["creditmetrics", "parametric", "historical", "ewhs", "monte_carlo", "filtered"]
Horizon = Literal["1D", "1W", "10D"]
Confidence = Annotated[float, Field(ge=0.5, lt=1)]


class Var(Section):
    """Which VaR figures are computed, and from how much history."""

    methods: tuple[Method, ...] = get_args(Method)
    """The methods to run. `creditmetrics` belongs to the weekly flow, and the others to the daily one."""
    confidence: tuple[Confidence, ...] = (0.95, 0.99)
    """Confidence levels, as fractions."""
    horizons: tuple[Horizon, ...] = ("1D", "1W")
    """Holding periods. `creditmetrics` has `1W` only."""
    window_days: int = Field(500, ge=60)
    """Business days of history behind the daily methods."""
    window_weeks: int = Field(104, ge=27)
    """Weeks of history behind `creditmetrics`."""
    detail_limit: int = Field(200, ge=0)
    """Above this many positions, distributions and backtests are stored for books and the total only."""


class Backtest(Section):
    """The out-of-sample backtest."""

    periods: int = Field(250, ge=0)
    """How many periods of each horizon a weekly run tests."""


class Stress(Section):
    """Stress tests."""


class Limit(Section):
    """A limit on a book's VaR."""
