"""The examples of Hull and White's "Valuing Credit Default Swaps", I and II.

Tables are numbered as in the study that restates both papers. Rates and yields compound twice a year, and
coupons and premiums are paid as often.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np
from scipy.optimize import brentq

from cdsrisk.arrays import Floats
from cdsrisk.credit_risk import structural
from cdsrisk.credit_risk.structural import Barrier, Basket, Bond, Density, Simulation, Swap
from cdsrisk.credit_risk.structural.densities import Claim
from cdsrisk.credit_risk.structural.paths import first_passage, wiener_paths
from cdsrisk.credit_risk.structural.swaps import Discount
from cdsrisk.parallel import ALL_CORES
from cdsrisk.reproduce import hull_white_tables as printed
from cdsrisk.reproduce.figure import Figure

RECOVERY, TREASURY, COUPON = 0.3, 0.05, 0.07
SWAP = Swap(years=5, frequency=2, reference_coupon=0.10)

_SIMULATION = Simulation(paths=400_000)
_PERCENT, _BASIS_POINT = 0.01, 1e-4
_REPEATED = "column A repeats column AA"


def figures() -> list[Figure]:
    simulated = ALL_CORES(lambda tables: list(tables()), [_baskets, _pairs])
    found = [
        *_first_example(),
        *_densities(),
        *_spreads(),
        *_bounds(),
        *_approximations(),
        *chain(*simulated),
    ]
    return sorted(found, key=lambda figure: figure.table)


def treasury(years: Floats) -> Floats:
    factors: Floats = (1 + TREASURY / 2) ** (-2 * years)
    return factors


def rated_density(rating: str, recovery: float = RECOVERY, claim: Claim = "face_plus_accrued") -> Density:
    return _density(TREASURY + _credit_spreads(rating), COUPON, treasury, recovery, claim)


def _credit_spreads(rating: str) -> Floats:
    spreads: Floats = np.array(printed.TABLE_5_4[rating]) * _BASIS_POINT
    return spreads


def _bonds(yields: Floats, coupon: float) -> tuple[list[Bond], list[float]]:
    bonds = [Bond.regular(years, coupon) for years in printed.MATURITIES[: len(yields)]]
    return bonds, [bond.price(rate) for bond, rate in zip(bonds, yields, strict=True)]


def _density(
    yields: Floats, coupon: float, discount: Discount, recovery: float, claim: Claim = "face_plus_accrued"
) -> Density:
    return structural.implied_defaults(*_bonds(yields, coupon), discount, recovery, claim).density


def _figure(table: str, item: str, figure: float, computed: float, tolerance: float) -> Figure:
    return Figure(f"Hull-White {table}", item, figure, float(computed), tolerance)


def _first_example() -> Iterator[Figure]:
    bond, price = Bond.regular(5, coupon=0), 100 * math.exp(-0.055 * 5)
    implied = structural.implied_defaults([bond], [price], lambda t: np.exp(-0.05 * t), 0, timing="discrete")
    probability = implied.probability[0] / _PERCENT
    yield _figure("Section 3.1", "zero-coupon default probability, %", 2.47, probability, 0.005)


def _bounds() -> Iterator[Figure]:
    bonds, prices = _bonds(TREASURY + _credit_spreads("BBB"), COUPON)
    long = Bond.regular(20, COUPON)
    implied = structural.implied_defaults([*bonds, long], [*prices, 100], treasury, RECOVERY)
    low, high = long.yields(np.array([implied.highest_price[-1], implied.lowest_price[-1]])) / _PERCENT
    yield _figure("Section 3.1.5", "20-year lower yield bound, %", 6.50, low, 0.015)
    yield _figure("Section 3.1.5", "20-year upper yield bound, %", 9.57, high, 0.015)


def _densities() -> Iterator[Figure]:
    starts = (0, *printed.MATURITIES[:-1])
    for claim, column in printed.TABLE_5_2.items():
        values = rated_density("BBB", claim=claim).values
        for start, end, figure, value in zip(starts, printed.MATURITIES, column, values, strict=True):
            yield _figure("Table 5.2", f"{start}-{end} years, {claim}", figure, value, 1e-4)


def _spreads() -> Iterator[Figure]:
    spreads, rising = _credit_spreads("BBB")[:5], np.arange(1, 6, dtype=np.float64) * _PERCENT
    cases: dict[str, tuple[Floats, float, Discount, float]] = {
        "A": (TREASURY + spreads, COUPON, treasury, RECOVERY),
        "B": (rising + spreads, COUPON, _from_par_yields(rising), RECOVERY),
        "C": (TREASURY + spreads, 0.04, treasury, RECOVERY),
        "D": (10 * rising, COUPON, treasury, 0.0),
    }
    for case, (yields, coupon, discount, recovery) in cases.items():
        exact = structural.vanilla_spread(
            _density(yields, coupon, discount, recovery), SWAP, discount, recovery
        )
        rough = structural.approximate_spread(yields[-1], TREASURY, SWAP, recovery)
        first, second = printed.TABLE_5_3[case]
        tolerance = 0.1 if case == "D" else 0.004
        yield _figure("Table 5.3", f"case {case}, equation 3.10, %", first, exact / _PERCENT, tolerance)
        yield _figure("Table 5.3", f"case {case}, equation 3.13, %", second, rough / _PERCENT, 0.0005)


def _from_par_yields(par_yields: Floats) -> Discount:
    """For maturities of 1, 2, ... years, with zero rates linear between them."""

    def discount(zeros: Sequence[float], years: Floats) -> Floats:
        factors: Floats = (1 + np.interp(years, np.arange(len(zeros)) + 1, zeros) / 2) ** (-2 * years)
        return factors

    def premium(zero: float, bond: Bond) -> float:
        return float(bond.payments @ discount([*zeros, zero], bond.dates[1:]) - 100)

    zeros: list[float] = []
    for years, rate in enumerate(par_yields, start=1):
        zeros.append(brentq(premium, 0, 1, args=(Bond.regular(years, rate),)))
    return partial(discount, zeros)


def _barrier(rating: str, years: float, recovery: float = RECOVERY) -> Barrier:
    return structural.calibrate_barrier(rated_density(rating, recovery).survival, years)


def _pairs() -> Iterator[Figure]:
    barriers = [_barrier(rating, max(printed.TABLE_5_6)) for rating in printed.RATINGS]
    for column, other in enumerate(structural.defaulted_paths(barriers, _SIMULATION)):
        for row, correlation in enumerate(printed.CORRELATIONS):
            pair = structural.simulate_pair(barriers[-1], other, correlation)
            item = f"{printed.RATINGS[column]}, correlation {correlation}"
            for years, table in printed.TABLE_5_6.items():
                value = structural.default_correlation(pair, years).correlation.value
                yield _figure("Table 5.6", f"{item}, {years} years", table[row][column], value, 0.02)
            legs = structural.counterparty_risk(pair, SWAP, treasury, RECOVERY, coupon=0).legs
            spread = legs.adjusted_spread.value / _BASIS_POINT
            yield _figure("Table 5.7", f"{item}, bp", printed.TABLE_5_7[row][column], spread, 3)


def _approximations() -> Iterator[Figure]:
    """Table 5.8, from the default correlations as Table 5.6 prints them."""
    spread = structural.vanilla_spread(rated_density("BBB"), SWAP, treasury, RECOVERY) / _BASIS_POINT
    defaults = [1 - rated_density(rating).survival(np.array([SWAP.years]))[0] for rating in printed.RATINGS]
    own = defaults[-1]
    for column, (rating, other) in enumerate(zip(printed.RATINGS, defaults, strict=True)):
        scale = math.sqrt(own * (1 - own) * other * (1 - other))
        for row, correlation in enumerate(printed.CORRELATIONS):
            joint = own * other + printed.TABLE_5_6[5][row][column] * scale
            protection, premiums = structural.approximate_reductions(own, other, joint)
            yield Figure(
                "Hull-White Table 5.8",
                f"{rating}, correlation {correlation}, bp",
                printed.TABLE_5_8[row][column],
                float(spread * (1 - protection) / (1 - premiums)),
                0.5,
                _REPEATED if rating == "A" and correlation in (0.2, 0.4) else "",
            )


def _baskets() -> Iterator[Figure]:
    """Table 5.9. Drawing is most of the work, so every case sees the same draws."""
    barriers = {recovery: _barrier("BBB", SWAP.years, recovery) for recovery in printed.TABLE_5_9}
    cases = [(recovery, correlation) for recovery in barriers for correlation in printed.CORRELATIONS]
    draw = partial(
        wiener_paths, _SIMULATION.seed, steps=len(barriers[RECOVERY].levels), paths=_SIMULATION.paths
    )
    common = draw(0)
    defaults = np.empty((len(cases), max(printed.BASKET_SIZES), _SIMULATION.paths), dtype=np.int16)
    for name in range(defaults.shape[1]):
        own = draw(name + 1)
        for case, (recovery, correlation) in enumerate(cases):
            defaults[case, name] = first_passage(barriers[recovery], common, own, math.sqrt(correlation))
    for (recovery, correlation), steps in zip(cases, defaults, strict=True):
        row = printed.TABLE_5_9[recovery][printed.CORRELATIONS.index(correlation)]
        for size, figure in zip(printed.BASKET_SIZES, row, strict=True):
            basket = Basket(SWAP, [barriers[recovery]] * size, np.full(size, recovery))
            spread = structural.basket_legs(basket, treasury, steps[:size]).spread.value / _BASIS_POINT
            item = f"basket of {size}, recovery {recovery}, correlation {correlation}, bp"
            yield _figure("Table 5.9", item, figure, spread, 0.015 * figure)
