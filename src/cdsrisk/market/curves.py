"""Which curve an entity has on a date, and the hazard rates that its quotes imply."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints, Labels, repeated
from cdsrisk.market.discounting import discount_curve
from cdsrisk.market.history import History
from cdsrisk.market.per_history import per_history
from cdsrisk.market.quotes import Quotes, latest_quotes, quoted_so_far
from cdsrisk.pricing.calendars import Calendar
from cdsrisk.pricing.curve_arrays import fill_segments, first_misfit, fit_curves, survival_to
from cdsrisk.pricing.flat import flat_hazard
from cdsrisk.pricing.isda import STATUSES
from cdsrisk.pricing.lanes import FITTED
from cdsrisk.schemas.grades import DEFAULT, NOTCHES
from cdsrisk.schemas.inputs import SENIOR
from cdsrisk.settings import Settings

NO_CURVE, AMBIGUOUS = -1, -2


@dataclass(frozen=True, eq=False)
class MarketCurves:
    """Some curves of the history on one date. Tables are shaped (curve, tenor), as the quotes are."""

    quotes: Quotes
    notch: Labels
    """A name that is rated D but has had no credit event stands at C."""
    rated_default: Bools
    status: Labels
    """`ok`, also for a curve that is `adjusted`; or why there is no curve."""
    adjustment: Labels
    """`ok`, or what the negative-hazard policy did."""
    misfit: Bools
    """No hazard rate reprices this tenor's quote."""
    hazards: Floats
    """The rate up to each tenor's maturity from the one before. NaN where the curve is not usable."""

    @property
    def usable(self) -> Bools:
        usable: Bools = self.status == "ok"
        return usable

    @property
    def adjusted(self) -> Bools:
        adjusted: Bools = self.misfit.any(axis=1) & self.usable
        return adjusted

    @property
    def stale(self) -> Bools:
        return np.asarray(self.quotes.stale.any(axis=1))

    @property
    def spreads(self) -> Floats:
        return self.quotes.spreads

    @property
    def recovery(self) -> Floats:
        return self.quotes.recovery

    def survival(self, years: Floats) -> Floats:
        """Shaped (curve, time); NaN where the curve is not usable."""
        survival = survival_to(np.maximum(self.quotes.nodes, 0), self.hazards, years)
        survival[~self.usable] = np.nan
        return survival


def find_curve(
    history: History,
    as_of: np.datetime64,
    entity: str,
    currency: str | None = None,
    seniority: str | None = None,
) -> int:
    return int(find_curves(history, as_of, [(entity, currency or "", seniority or "")])[0])


def find_curves(history: History, as_of: np.datetime64, wanted: Iterable[tuple[str, str, str]]) -> Ints:
    """For each entity, currency and seniority: the curve of the history, `NO_CURVE` or `AMBIGUOUS`.

    An empty seniority means senior, or the only one. An empty currency means the reporting one, or the only
    one. A currency that is not quoted is stood in for by the curve that an empty one would get.
    """
    known, by_entity = np.asarray(quoted_so_far(history, as_of).any(axis=1)), _curves_by_entity(history)

    def find(entity: str, currency: str, seniority: str) -> int:
        curves = [curve for curve in by_entity.get(entity, ()) if known[curve]]
        tier = [curve for curve in curves if history.seniority[curve] == (seniority or SENIOR)]
        curves = tier if tier or seniority else curves
        for code in (currency, history.inputs.currency):
            if same := [curve for curve in curves if history.currency[curve] == code]:
                curves = same
                break
        return curves[0] if len(curves) == 1 else AMBIGUOUS if curves else NO_CURVE

    return np.array([find(*key) for key in wanted], dtype=np.int64)


def market_curves(
    history: History, as_of: np.datetime64, curves: Ints, settings: Settings, *, last_marks: bool = False
) -> MarketCurves:
    """Bootstrap each curve from all of its tenors, discounting in its own currency."""
    curves = np.asarray(curves, dtype=np.int64)
    quotes = latest_quotes(history, as_of, curves, settings, last_marks=last_marks)
    notch = history.ratings.on(as_of, history.entity[curves])
    status = repeated("ok", len(curves))
    for curve in np.flatnonzero(np.isnan(quotes.spreads).all(axis=1)):
        reasons = [reason for reason in quotes.status[curve] if reason != "no_quotes"]
        status[curve] = reasons[-1] if reasons else "no_quotes"
    entity, seniority = history.entity[curves], history.seniority[curves]
    defaulted = history.events.in_default(as_of, entity, seniority, quotes.last_quoted)
    rated_default = (notch == DEFAULT) & ~defaulted
    status[defaulted], notch[defaulted], notch[rated_default] = "defaulted", DEFAULT, NOTCHES[-1]

    hazards, outcomes = np.full(quotes.spreads.shape, np.nan), np.zeros(quotes.spreads.shape, np.int8)
    live, currencies = status == "ok", history.currency[curves]
    for currency in set(currencies[live]):
        rows = live & (currencies == currency)
        spreads, recovery = quotes.spreads[rows], quotes.recovery[rows]
        if settings.market.pricer == "flat":
            hazards[rows] = _forward_hazards(quotes.nodes, flat_hazard(spreads, recovery[:, None]))
        else:
            discount = discount_curve(history, as_of, currency, settings)
            hazards[rows], outcomes[rows] = fit_curves(
                as_of, quotes.maturities, spreads, recovery, discount, Calendar.of(currency)
            )

    first = first_misfit(outcomes)
    adjustment = STATUSES[settings.market.negative_hazard][first]
    if settings.market.negative_hazard == "reject":
        status[first != FITTED], hazards[first != FITTED] = adjustment[first != FITTED], np.nan
    return MarketCurves(quotes, notch, rated_default, status, adjustment, outcomes != FITTED, hazards)


def in_default(history: History, as_of: np.datetime64, curves: Ints) -> Bools:
    """Whether each curve has had a credit event, and has not been quoted in a new life since."""
    if not history.events.by_entity:
        return np.zeros(len(curves), dtype=bool)
    quotes = latest_quotes(history, as_of, curves, history.settings)
    entity, seniority = history.entity[curves], history.seniority[curves]
    return history.events.in_default(as_of, entity, seniority, quotes.last_quoted)


def _forward_hazards(nodes: Floats, averages: Floats) -> Floats:
    """Rates between nodes that give each quoted tenor its flat survival, unless that would have to rise."""
    forwards = np.full(averages.shape, np.nan)
    reached, cumulative = np.zeros(len(averages)), np.zeros(len(averages))
    for tenor, years in enumerate(nodes):
        quoted = ~np.isnan(averages[:, tenor])
        rise = np.maximum(averages[quoted, tenor] * years - cumulative[quoted], 0)
        forwards[quoted, tenor] = rise / (years - reached[quoted])
        reached[quoted] = years
        cumulative[quoted] += rise
    return fill_segments(forwards, ~np.isnan(averages))


@per_history
def _curves_by_entity(history: History) -> dict[str, list[int]]:
    curves: dict[str, list[int]] = {}
    for curve, entity in enumerate(history.entity):
        curves.setdefault(entity, []).append(curve)
    return curves
