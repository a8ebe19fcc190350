"""Market VaR, its backtest and stress tests."""

import datetime
from typing import Annotated, Literal, Self, TypeVar, get_args

from pydantic import AfterValidator, Field, field_validator, model_validator

from cdsrisk.schemas.grades import GRADES, NOT_RATED, NOTCHES
from cdsrisk.settings.section import Section

Method = Literal["creditmetrics", "parametric", "historical", "ewhs", "monte_carlo", "filtered"]
Horizon = Literal["1D", "1W", "10D", "20D"]
Confidence = Annotated[float, Field(ge=0.5, lt=1)]
Item = TypeVar("Item")

BUSINESS_DAYS = {"1D": 1, "1W": 5, "10D": 10, "20D": 20}
_CALENDARS = ("US", "XNYS", "GB", "XECB", "XJPX")


def _once_each(items: tuple[Item, ...]) -> tuple[Item, ...]:
    return tuple(dict.fromkeys(items))


_ONCE = AfterValidator(_once_each)


class Var(Section):
    """Which VaR figures are computed, and from how much history."""

    methods: Annotated[tuple[Method, ...], _ONCE] = get_args(Method)
    """The methods to run. `creditmetrics` belongs to the weekly flow, and the others to the daily one."""
    confidence: Annotated[tuple[Confidence, ...], _ONCE] = Field((0.95, 0.99), min_length=1)
    """Confidence levels, as fractions."""
    horizons: Annotated[tuple[Horizon, ...], _ONCE] = Field(("1D", "1W"), min_length=1)
    """Holding periods, of `1D`, `1W`, `10D` and `20D`. `creditmetrics` has `1W` only."""
    factors: Annotated[tuple[Literal["spread", "rates", "fx"], ...], _ONCE] = Field(("spread",), min_length=1)
    """What moves in the daily methods' scenarios. Options and tranches always bring their own factors."""
    group_by: Annotated[tuple[Literal["sector", "rating", "region"], ...], _ONCE] = ()
    """Further sums to give figures for, beside books and the total."""
    window_days: int = Field(500, ge=60)
    """Business days of history behind the daily methods."""
    window_weeks: int = Field(104, ge=27)
    """Weeks of history behind `creditmetrics`."""
    detail_limit: int = Field(200, ge=0)
    """Above this many positions, distributions and backtests are stored for books and the total only."""
    shocks: Literal["relative", "absolute"] = "relative"
    """Whether history is replayed as changes in the logarithm of a spread, or in the spread itself."""
    valuation: Literal["full", "delta", "delta_gamma"] = "full"
    """How a scenario is priced. `parametric` always uses delta, and `creditmetrics` full revaluation."""
    scaling: Literal["overlapping", "square_root"] = "overlapping"
    """Longer horizons come from overlapping changes, or from `1D` times the square root of the days."""
    covariance: Literal["auto", "sample", "ewma", "shrunk"] = "auto"
    """`auto` is `sample`, but `shrunk` where names outnumber days. `monte_carlo` never shrinks."""
    covariance_decay: float = Field(0.94, ge=0.8, lt=1)
    """What a day's age multiplies a change's weight by in the `ewma` covariance."""
    ewhs_decay: float = Field(0.995, ge=0.9, le=1)
    """What a day's age multiplies a scenario's weight by in `ewhs`. Nearer 1 forgets more slowly."""
    filter: Literal["responsive", "steady"] = "responsive"
    """How closely `filtered` follows the last few days. `steady` moves about a third as much from day to day,
    and forecasts less well."""
    scenarios: int = Field(2000, ge=100, le=1_000_000)
    """Scenarios that `monte_carlo` draws."""
    distribution: Literal["normal", "student_t"] = "normal"
    """The distribution of the shocks of `monte_carlo`."""
    degrees_of_freedom: float = Field(4.0, gt=2)
    """Of `student_t`, which is scaled to keep the covariance."""
    seed: int = Field(0, ge=0)
    """Seeds `monte_carlo`."""
    proxies: bool = True
    """Whether a name with too little history borrows its peers' shocks. Otherwise it has no figure."""
    holidays: tuple[str, ...] = _CALENDARS
    """Country or exchange codes of the `holidays` package. No quote on one of their holidays is no gap."""

    @field_validator("holidays")
    @classmethod
    def _known_calendars(cls, codes: tuple[str, ...]) -> tuple[str, ...]:
        import holidays  # Slow to load, and needed here only when the key is set.

        known = {*holidays.list_supported_countries(), *holidays.list_supported_financial()}
        if unknown := [code for code in codes if code not in known]:
            raise ValueError(f"{unknown[0]!r} is no calendar. Use codes such as 'BR', 'TH' or 'XNYS'")
        return codes

    @property
    def daily_methods(self) -> tuple[Method, ...]:
        return tuple(method for method in self.methods if method != "creditmetrics")

    @property
    def headline_method(self) -> Method:
        """The method to use where only one is wanted: the best in backtests among those that run."""
        ranked: tuple[Method, ...] = ("filtered", "ewhs", "historical", "monte_carlo", "parametric")
        return next((method for method in ranked if method in self.methods), "creditmetrics")

    @property
    def shortest_horizon(self) -> Horizon:
        return min(self.horizons, key=BUSINESS_DAYS.__getitem__)


class Backtest(Section):
    """The out-of-sample backtest."""

    periods: int = Field(250, ge=0)
    """How many periods of each horizon a weekly run tests."""
    methods: Annotated[tuple[Method, ...], _ONCE] | None = None
    """The methods to test. By default those of `[var]`, less `monte_carlo`."""


class Replay(Section):
    """A range of dates whose change in spreads is applied to today's positions."""

    name: str = Field(min_length=1)
    """What the scenario is called."""
    start: datetime.date
    """The day of the opening spreads."""
    end: datetime.date
    """The day of the closing spreads."""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"the replay {self.name!r} must end after it starts")
        return self


class Shock(Section):
    """A move for the names that meet all of `rating`, `sector` and `entity`, or for every name."""

    name: str = Field(min_length=1)
    """What the scenario is called. Shocks that share a name apply together, in order."""
    rating: str | None = None
    """A grade such as `BBB`, which covers its notches; a notch such as `BBB-`; or `NR`."""
    sector: str | None = None
    """A sector of the entities input."""
    entity: str | None = None
    """One reference entity."""
    relative: float = Field(0.0, gt=-1)
    """The change as a fraction of the spread: 0.5 widens it by half."""
    absolute_bp: float = 0.0
    """Basis points added to the spread, after `relative`."""
    default: bool = False
    """Whether the names default."""
    recovery: float | None = Field(None, ge=0, le=1)
    """What is recovered in that default. By default each curve's own rate."""

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.rating not in (None, NOT_RATED, *GRADES, *NOTCHES):
            raise ValueError(f"the rating {self.rating!r} is not on the scale. Write it as BBB or BBB-")
        if self.default == bool(self.relative or self.absolute_bp):
            raise ValueError(f"give the shock {self.name!r} either `relative` or `absolute_bp`, or `default`")
        if self.recovery is not None and not self.default:
            raise ValueError(f"`recovery` in the shock {self.name!r} needs `default = true`")
        return self


class Stress(Section):
    """Stress tests."""

    worst_year: bool = True
    """Whether to search all history for the worst year of each book and the total."""
    horizon: Horizon = "1D"
    """The holding period of the VaR over that year."""
    replays: tuple[Replay, ...] = ()
    """Ranges of history to replay."""
    shocks: tuple[Shock, ...] = ()
    """Shocks of your own."""

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [replay.name for replay in self.replays] + list({shock.name for shock in self.shocks})
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two scenarios are called {repeated[0]!r}. Rename one")
        return self
