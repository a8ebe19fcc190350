"""Counterparty risk and baskets, against closed forms and a plain simulation with exact default times."""

import numpy as np
import pytest
from scipy.stats import binom

from cdsrisk.credit_risk.structural import (
    Basket,
    Simulation,
    Swap,
    approximate_reductions,
    basket_legs,
    calibrate_barrier,
    counterparty_risk,
    defaulted_paths,
    independent_spread,
    simulate_defaults,
    simulate_pair,
)
from cdsrisk.errors import ModelError
from tests.credit_risk.structural.plain import agree, default_times, flat, flat_hazard_spread, legs_by_path

RATE = 0.04
DISCOUNT = flat(RATE)
HAZARDS = (0.03, 0.08, 0.2, 0.12)
RECOVERIES = np.array([0.1, 0.4, 0.6, 0.4])


def barriers_of(hazards, years):
    return [calibrate_barrier(flat(hazard), years) for hazard in hazards]


def risk_of(hazards, years, correlation, coupon, simulation):
    reference, other = barriers_of(hazards, years)
    (paths,) = defaulted_paths([other], simulation)
    return counterparty_risk(simulate_pair(reference, paths, correlation), Swap(years), DISCOUNT, 0.4, coupon)


@pytest.mark.parametrize(("hazards", "years"), [((0.1, 0.15), 2.0), ((0.1, 0.15), 1.37), ((3, 4), 0.13)])
def test_counterparty_losses_match_a_plain_simulation(hazards, years):
    risk = risk_of(hazards, years, 0.6, 0.05, Simulation(200_000))
    default, ended = default_times(barriers_of(hazards, years), 0.6, 200_000, seed=1)
    safe = legs_by_path(default, np.inf, years, RATE, 0.4, 1 / 12)
    lost = np.subtract(safe, legs_by_path(default, ended, years, RATE, 0.4, 1 / 12))
    for coupon in (0, 0.05, 5):
        assert agree(risk.legs.value(coupon), safe[0] - coupon * safe[1])
        assert agree(risk.legs.value_lost(coupon), lost[0] - coupon * lost[1])
    both = np.mean((default < years) & (ended < years))
    assert risk.defaults.joint_probability == pytest.approx(both, rel=0.03)


def test_an_independent_counterparty_takes_a_known_share_of_the_protection():
    legs = risk_of((0.05, 0.1), 5, 0, 0, Simulation(200_000)).legs
    whole, kept = (0.6 * 0.05 * (1 - np.exp(-5 * decay)) / decay for decay in (0.09, 0.19))
    assert legs.spread.value == pytest.approx(flat_hazard_spread(0.05, RATE, 0.4, 5), rel=1e-4)
    assert abs(legs.value_lost(0).value - (whole - kept)) < 4 * legs.value_lost(0).standard_error


@pytest.mark.parametrize("coupon", [0, 0.04, 0.2])
def test_the_two_sides_close_out_exposures_differ_by_the_value_lost(coupon):
    risk = risk_of((0.06, 0.1), 3.1, 0.4, coupon, Simulation(200_000))
    buyer, seller, lost = risk.buyer_exposure.value, risk.seller_exposure.value, risk.legs.value_lost(coupon)
    assert abs(buyer - seller - lost.value) < 4 * lost.standard_error
    assert buyer > 0
    assert (seller > 0) == (coupon > 0)


def test_standard_errors_match_the_scatter_between_seeds():
    estimates = []
    barriers = barriers_of(HAZARDS, 2)
    basket = Basket(Swap(2), barriers[:3], RECOVERIES[:3])
    for seed in range(100):
        simulation = Simulation(3000, seed)
        risk = risk_of((0.1, 0.15), 2, 0.5, 0.05, simulation)
        defaults = simulate_defaults(barriers, 0.3, simulation)
        legs = basket_legs(basket, DISCOUNT, defaults[:3], defaults[3])
        found = (risk.legs.adjusted_spread, risk.buyer_exposure, risk.defaults.correlation)
        estimates.append([(e.value, e.standard_error) for e in (*found, legs.spread, legs.adjusted_spread)])
    values, errors = np.transpose(estimates, (2, 1, 0))
    assert values.std(axis=1, ddof=1) / errors.mean(axis=1) == pytest.approx(1, abs=0.22)


def test_a_counterparty_that_hardly_defaults_gives_no_estimate():
    risk = risk_of((0.05, 1e-9), 1, 0.3, 0.01, Simulation(1000))
    assert np.isnan([risk.legs.adjusted_spread.value, risk.buyer_exposure.value]).all()
    assert np.isnan(risk.defaults.correlation.value)


def test_the_approximation_is_equations_4_9_and_4_10():
    assert approximate_reductions(0.1, 0.06, 0.03) == pytest.approx((0.15, 0.015 + 0.005))
    with pytest.raises(ModelError):
        approximate_reductions(0.1, 0.06, 0.07)


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_a_basket_of_one_is_the_vanilla_swap(correlation):
    basket = Basket(Swap(5), barriers_of([0.04], 5), np.array([0.4]))
    legs = basket_legs(basket, DISCOUNT, simulate_defaults(basket.barriers, correlation, Simulation(5000)))
    assert legs.spread.value == pytest.approx(flat_hazard_spread(0.04, RATE, 0.4, 5), rel=1e-4)


def test_independent_names_first_default_at_the_sum_of_their_hazards():
    basket = Basket(Swap(3), barriers_of(HAZARDS, 3), RECOVERIES)
    wanted = flat_hazard_spread(sum(HAZARDS), RATE, np.average(RECOVERIES, weights=HAZARDS), 3)
    assert independent_spread(basket, DISCOUNT) == pytest.approx(wanted, rel=5e-4)


def test_like_independent_names_default_binomially():
    basket = Basket(Swap(3), barriers_of([0.1] * 6, 3), np.full(6, 0.4), nth=3)
    waiting = binom.cdf(2, 6, 1 - flat(0.1)(times := np.linspace(0, 3, 10_001)))
    wanted = 0.6 * (1 - waiting[-1]) / np.trapezoid(waiting, times)
    assert independent_spread(basket, flat(0)) == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize("nth", [1, 2, 4])
def test_without_correlation_the_simulation_meets_the_closed_form(nth):
    basket = Basket(Swap(3), barriers_of(HAZARDS, 3), RECOVERIES, nth)
    spread = basket_legs(basket, DISCOUNT, simulate_defaults(basket.barriers, 0, Simulation())).spread
    assert abs(spread.value - independent_spread(basket, DISCOUNT)) < 4 * spread.standard_error


@pytest.mark.parametrize("nth", [1, 2, 3])
def test_correlated_baskets_with_a_counterparty_match_a_plain_simulation(nth):
    # Long steps and high hazards make ties common.
    barriers = [calibrate_barrier(flat(4 * hazard), 2, step=0.25) for hazard in HAZARDS]
    defaults = simulate_defaults(barriers, 0.7, Simulation(200_000))
    legs = basket_legs(
        Basket(Swap(2), barriers[:3], RECOVERIES[:3], nth), DISCOUNT, defaults[:3], defaults[3]
    )
    times = default_times(barriers, 0.7, 200_000, seed=2)
    default, recovery = (
        np.sort(times[:3], axis=0)[nth - 1],
        RECOVERIES[np.argsort(times[:3], axis=0)[nth - 1]],
    )
    safe = legs_by_path(default, np.inf, 2, RATE, recovery, 0.25)
    lost = np.subtract(safe, legs_by_path(default, times[3], 2, RATE, recovery, 0.25))
    for coupon in (0, 0.3):
        assert agree(legs.value(coupon), safe[0] - coupon * safe[1])
        assert agree(legs.value_lost(coupon), lost[0] - coupon * lost[1])


@pytest.mark.parametrize(
    ("years", "recoveries", "nth"), [(1, [0.4], 1), (1, [0.4, 0.4], 3), (0.9, [0.4, 0.4], 1)]
)
def test_impossible_baskets_are_refused(years, recoveries, nth):
    with pytest.raises(ModelError):
        Basket(Swap(years), barriers_of(HAZARDS[:2], 1), np.array(recoveries), nth)
