"""Options on a CDS index. A payer buys protection at expiry, and collects the losses since its trade date.

Nothing knocks out. Amounts are for the holder, on a surviving notional of 1.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.errors import ModelError
from cdsrisk.pricing import checks
from cdsrisk.pricing.calendars import WEEKENDS, Calendar
from cdsrisk.pricing.conversion import upfront_from_spread
from cdsrisk.pricing.curve_arrays import survival_to, unit_legs
from cdsrisk.pricing.dates import CURVE_YEAR, Day, as_day, days_between, settlement_days, years_between
from cdsrisk.pricing.discount import DiscountCurve
from cdsrisk.pricing.isda import HazardCurves
from cdsrisk.pricing.option_kernel import LOG_SPREADS, spread_payers
from cdsrisk.pricing.segments import build_timeline

Kind: TypeAlias = Literal["spread", "price"]

_HIGHEST_VOLATILITY = 10.0
_BISECTIONS = 48


@dataclass(frozen=True, eq=False)
class Underlying:
    """The index contract that options of one expiry exercise into, as seen on a date."""

    day: np.datetime64
    expiry: np.datetime64
    maturity: np.datetime64
    coupon: float
    recovery: float
    """The one that the index is quoted at."""
    discount: DiscountCurve
    calendar: Calendar = WEEKENDS
    _exercises: dict[float, float] = field(default_factory=dict)

    @property
    def years(self) -> float:
        return float(years_between(self.day, self.expiry))

    @cached_property
    def settlement_discount(self) -> float:
        """To exercise settlement, three business days after the expiry."""
        return float(
            self.discount.discount(self.years + settlement_days(self.expiry, self.calendar) / CURVE_YEAR)
        )

    def upfront(self, spreads: Floats) -> Floats:
        """At expiry, of a quoted spread."""
        terms = (self.expiry, self.maturity, self.coupon, spreads, self.recovery, self._forward_discount)
        return upfront_from_spread(*terms, calendar=self.calendar)

    def exercise(self, strike: float) -> float:
        """The upfront of a spread strike."""
        if strike not in self._exercises:
            self._exercises[strike] = float(self.upfront(np.array(strike)))
        return self._exercises[strike]

    def forward(self, node_days: Ints, hazards: Floats) -> Floats:
        """For `hazards[curve, node]`: the mean upfront at exercise settlement, with the losses until then."""
        wait, term = days_between(self.day, self.expiry), days_between(self.expiry, self.maturity)
        later = np.append(node_days[:-1] > wait, True)
        nodes = np.append(node_days[later][:-1] - wait, max(node_days[-1] - wait, 1))
        timeline = build_timeline(
            self.expiry, max(nodes[-1], float(term)), self._forward_discount, self.calendar
        )
        protection, annuity = unit_legs(timeline, nodes, hazards[:, later], term.reshape(1))
        upfront = ((1 - self.recovery) * protection - self.coupon * annuity)[
            :, 0
        ] / timeline.settlement_discount
        survival = survival_to(node_days / CURVE_YEAR, hazards, np.array([self.years]))[:, 0]
        forward: Floats = survival * upfront + (1 - self.recovery) * (1 - survival)
        return forward

    def value(self, forwards: Floats, exercise: float, volatility: Floats, kind: str, payer: bool) -> Floats:
        """Today's value in each scenario, of the right to enter the index for the upfront `exercise`."""
        forwards, deviations = np.broadcast_arrays(forwards, volatility * np.sqrt(self.years))
        if kind == "price":
            payers = _black_put(1 - forwards, 1 - exercise, deviations)
        else:
            payers = spread_payers(self._table, np.array(forwards), exercise, np.array(deviations))
        return self.settlement_discount * np.maximum(payers if payer else payers - (forwards - exercise), 0)

    @cached_property
    def _forward_discount(self) -> DiscountCurve:
        later = self.discount.times[self.discount.times > self.years + 1e-9]
        times = later if len(later) else np.array([self.years + 1])
        factors = self.discount.discount(times) / self.discount.discount(self.years)
        return DiscountCurve.from_discount_factors(times - self.years, factors)

    @cached_property
    def _table(self) -> Floats:
        # A spread too high for any hazard rate keeps the last upfront that there is.
        return np.fmax.accumulate(self.upfront(np.exp(LOG_SPREADS)))


underlying = lru_cache(maxsize=64)(Underlying)
"""The same object for the same terms, so that each revaluation of a day finds its table ready."""


def _black_put(forward: Floats, strike: float, deviation: Floats) -> Floats:
    from scipy.special import ndtr  # Slow to load, and only a price volatility needs it.

    intrinsic = np.maximum(strike - forward, 0)
    if strike <= 0:
        return intrinsic
    uncertain: Bools = ~(deviation < 1e-12) & (forward > 0)
    width = np.where(uncertain, deviation, 1)
    distance = np.log(strike / np.where(uncertain, forward, 1)) / width
    return np.where(
        uncertain, strike * ndtr(distance + width / 2) - forward * ndtr(distance - width / 2), intrinsic
    )


@dataclass(frozen=True, eq=False)
class IndexOptions:
    """Options of one expiry on the index whose hazard curve is `curve`. Arguments of methods broadcast.

    A spread strike is a fraction a year, and a price strike is in points of 100.
    """

    curve: HazardCurves
    expiry: Day
    maturity: Day
    coupon: float
    strike_kind: Kind = "spread"
    volatility_kind: Kind = "spread"

    def __post_init__(self) -> None:
        if len(self.curve.recovery) != 1:
            raise ModelError("Give the one curve of the index, not those of its members.")
        if not {self.strike_kind, self.volatility_kind} <= {"spread", "price"}:
            raise ModelError("The kind of a strike or a volatility must be 'spread' or 'price'.")
        if not self.curve.trade_date <= self._underlying.expiry < self._underlying.maturity:
            raise ModelError("The expiry must be on or after the trade date, and before the maturity.")

    @cached_property
    def forward(self) -> float:
        """The mean upfront at exercise settlement, with the losses until the expiry."""
        nodes = days_between(self.curve.trade_date, self.curve.maturities)
        return float(self._underlying.forward(nodes, self.curve.hazards)[0])

    def value(self, strike: ArrayLike, volatility: ArrayLike, payer: ArrayLike = True) -> Floats:
        """On the trade date, as a fraction of notional. `payer` is false for a receiver."""
        volatilities = checks.not_negative(volatility, "volatility")
        return self._values(*self._terms(strike, payer, volatility=volatilities))[()]

    def implied_volatility(self, strike: ArrayLike, value: ArrayLike, payer: ArrayLike = True) -> Floats:
        """The inverse of `value`. NaN where no volatility up to 1,000% gives it."""
        exercise, payers, values = self._terms(strike, payer, value=checks.as_floats(value, "value"))
        low, high = np.zeros(values.shape), np.full(values.shape, _HIGHEST_VOLATILITY)
        found = (self._values(exercise, payers, low) < values) & (
            values < self._values(exercise, payers, high)
        )
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            below = self._values(exercise, payers, middle) < values
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return np.where(found, (low + high) / 2, np.nan)[()]

    @cached_property
    def _underlying(self) -> Underlying:
        curve, dates = self.curve, (as_day(self.expiry, "expiry"), as_day(self.maturity, "maturity"))
        coupon, recovery = float(checks.not_negative(self.coupon, "coupon")), float(curve.recovery[0])
        return Underlying(curve.trade_date, *dates, coupon, recovery, curve.discount, curve.calendar)

    def _terms(self, strike: ArrayLike, payer: ArrayLike, **other: Floats) -> tuple[Floats, Bools, Floats]:
        strikes, payers = checks.not_negative(strike, "strike"), np.asarray(payer)
        if payers.dtype != bool:
            raise ModelError("payer must be true, or false for a receiver.")
        checks.common_shape(strike=strikes, payer=payers, **other)
        by_price = self.strike_kind == "price"
        rule = "A price strike is in points of 100" if by_price else "A spread strike is a fraction a year"
        checks.require(strikes > 2 if by_price else strikes < 2, strikes, rule)
        exercise = 1 - strikes / 100 if by_price else self._underlying.upfront(strikes)
        exercise, payers, given = np.broadcast_arrays(exercise, payers, *other.values())
        return exercise, payers, given

    def _values(self, exercise: Floats, payer: Bools, volatility: Floats) -> Floats:
        values, forward = np.empty(exercise.shape), np.array([self.forward])
        for at in np.ndindex(values.shape):
            terms = (float(exercise[at]), volatility[at], self.volatility_kind, bool(payer[at]))
            values[at] = self._underlying.value(forward, *terms)[0]
        return values
