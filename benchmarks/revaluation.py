"""Bump, bootstrap and price: cdsrisk against QuantLib, one thread each.

A scenario moves all 8 quotes of a curve, fits all 8 hazard rates on a 20-node discount curve, and values one
5Y trade. QuantLib's objects are built once, and only its quotes change.

    python benchmarks/revaluation.py
"""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import QuantLib as ql

from cdsrisk.pricing import DiscountCurve, bootstrap, price

TODAY, MATURITY = "2024-03-22", "2029-06-20"
TENORS = ["6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y"]
SPREADS = np.array([45, 55, 72, 90, 106, 120, 138, 152]) / 1e4
RECOVERY, COUPON, NOTIONAL = 0.4, 0.01, 10_000_000
RATE_DAYS = np.rint(np.geomspace(30, 10_950, 20))
FACTORS = np.exp(-np.linspace(0.053, 0.038, 20) * RATE_DAYS / 365)
DISCOUNT = DiscountCurve.from_discount_factors(RATE_DAYS / 365, FACTORS)

SCENARIOS, PEER_SCENARIOS, ROUNDS = 10_000, 200, 15


def scenarios(count: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    return SPREADS * np.exp(rng.normal(0, 0.08, (count, 1)) + rng.normal(0, 0.01, (count, len(TENORS))))


def revalue(spreads: np.ndarray) -> np.ndarray:
    curves = bootstrap(TODAY, TENORS, spreads, RECOVERY, DISCOUNT)
    return NOTIONAL * price(curves, MATURITY, COUPON).value[:, 0]


class Peer:
    """The same job in QuantLib."""

    def __init__(self) -> None:
        today = self.today = ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(TODAY)
        dates = [today, *(today + int(days) for days in RATE_DAYS)]
        self.discount = ql.YieldTermStructureHandle(
            ql.DiscountCurve(dates, [1, *FACTORS], ql.Actual365Fixed())
        )
        self.quotes = [ql.SimpleQuote(spread) for spread in SPREADS]
        weekdays, rule = ql.WeekendsOnly(), ql.DateGeneration.CDS2015
        helpers = [
            ql.SpreadCdsHelper(
                ql.QuoteHandle(quote), ql.Period(tenor), 0, weekdays, ql.Quarterly, ql.Following, rule,
                ql.Actual360(), RECOVERY, self.discount, True, True, ql.Date(), ql.Actual360(True), True,
                ql.CreditDefaultSwap.ISDA,
            )
            for quote, tenor in zip(self.quotes, TENORS, strict=True)
        ]  # fmt: skip
        self.curve = ql.PiecewiseFlatHazardRate(today, helpers, ql.Actual365Fixed())
        schedule = ql.Schedule(
            today, ql.DateParser.parseISO(MATURITY), ql.Period("3M"), weekdays, ql.Following, ql.Unadjusted,
            rule, False,
        )  # fmt: skip
        self.swap = ql.CreditDefaultSwap(
            ql.Protection.Buyer, NOTIONAL, 0.0, COUPON, schedule, ql.Following, ql.Actual360(), True, True,
            today, weekdays.advance(today, 3, ql.Days), ql.FaceValueClaim(), ql.Actual360(True), True, today,
        )  # fmt: skip
        self._price_on(self.curve)

    def revalue(self, spreads: np.ndarray) -> np.ndarray:
        values = []
        for scenario in spreads.tolist():
            for quote, spread in zip(self.quotes, scenario, strict=True):
                quote.setValue(spread)
            values.append(self.swap.NPV())
        return np.array(values)

    def value_on_our_nodes(self, spreads: np.ndarray) -> np.ndarray:
        curves = bootstrap(TODAY, TENORS, spreads, RECOVERY, DISCOUNT)
        dates = [self.today, *(ql.DateParser.parseISO(str(date)) for date in curves.maturities)]
        values = []
        for rates in curves.hazards.tolist():
            self._price_on(ql.HazardRateCurve(dates, [rates[0], *rates], ql.Actual365Fixed()))
            values.append(self.swap.NPV())
        self._price_on(self.curve)
        return np.array(values)

    def _price_on(self, curve: ql.DefaultProbabilityTermStructure) -> None:
        handle = ql.DefaultProbabilityTermStructureHandle(curve)
        self.swap.setPricingEngine(ql.IsdaCdsEngine(handle, RECOVERY, self.discount))


def check_agreement(peer: Peer, spreads: np.ndarray) -> None:
    """QuantLib's own bootstrap puts each node a day or more after the maturity, hence the second limit."""
    ours = revalue(spreads)
    for label, theirs, limit in (
        ("on the same nodes", peer.value_on_our_nodes(spreads), 0.01),
        ("on QuantLib's nodes", peer.revalue(spreads), 130),
    ):
        difference = np.abs(ours - theirs).max()
        print(f"largest difference on {NOTIONAL:,}, {label}: {difference:.2g}")
        if not difference <= limit:
            raise SystemExit(f"The answers differ by more than {limit}.")


def check_repricing(spreads: np.ndarray) -> None:
    curves = bootstrap(TODAY, TENORS, spreads, RECOVERY, DISCOUNT)
    if not np.allclose(price(curves, curves.maturities, 0).par_spread, spreads, rtol=1e-10, atol=0):
        raise SystemExit("A curve does not reprice its quotes.")


def best_seconds(*jobs: Callable[[], object], clock: Callable[[], float] = time.process_time) -> list[float]:
    """Each job's shortest time, by default of CPU. They take turns, so that a busy spell slows them alike."""
    times = np.empty((ROUNDS, len(jobs)))
    for turn, job in np.ndindex(times.shape):
        start = clock()
        jobs[job]()
        times[turn, job] = clock() - start
    return times.min(axis=0).tolist()


def thread_speedup() -> float:
    chunks = np.split(scenarios(400_000), 16)
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(2) as two:
        alone, paired = best_seconds(
            lambda: list(one.map(revalue, chunks)),
            lambda: list(two.map(revalue, chunks)),
            clock=time.perf_counter,
        )
    return alone / paired


def main() -> None:
    peer, spreads = Peer(), scenarios(SCENARIOS)
    distressed = spreads[:, :1] * np.full(len(TENORS), 200)
    check_agreement(peer, spreads[:PEER_SCENARIOS])
    check_repricing(distressed)
    theirs, ours, small, wide = best_seconds(
        lambda: peer.revalue(spreads[:PEER_SCENARIOS]),
        lambda: revalue(spreads),
        lambda: revalue(spreads[:500]),
        lambda: revalue(distressed),
    )
    theirs, ours = theirs / PEER_SCENARIOS, ours / SCENARIOS
    print(f"QuantLib {ql.__version__}: {theirs * 1e6:.0f} us a scenario")
    print(f"cdsrisk, {SCENARIOS:,} scenarios a call: {ours * 1e6:.2f} us a scenario")
    print(f"cdsrisk, 500 scenarios a call: {small / 500 * 1e6:.2f} us a scenario")
    print(f"cdsrisk, flat curves near 9,000 bp: {wide / SCENARIOS * 1e6:.2f} us a scenario")
    # QuantLib's bootstrap finds no hazard rate above 1, so its time is that of the ordinary curves.
    print(f"ratio near 9,000 bp: {theirs / (wide / SCENARIOS):.0f}")
    print(f"two threads against one: {thread_speedup():.2f}")
    print(f"ratio: {theirs / ours:.0f}")


if __name__ == "__main__":
    main()
