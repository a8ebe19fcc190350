import numpy as np
import pytest
from scipy.integrate import quad

from cdsrisk.credit_risk.structural import (
    Bond,
    Density,
    Swap,
    implied_defaults,
    par_yield,
    vanilla_spread,
)
from cdsrisk.errors import ModelError
from tests.credit_risk.structural.plain import flat, flat_hazard_spread

DISCOUNT = flat(0.04)
BONDS = [
    Bond.regular(0.8, 0.03, 1),
    Bond.regular(2.3, 0.0),
    Bond.regular(4.1, 0.09, 4),
    Bond.regular(7, 0.06),
]
YEARS = np.array([bond.years for bond in BONDS])
DENSITY = Density(YEARS, np.array([0.01, 0.05, 0.02, 0.03]))
CLAIMS = ("face_plus_accrued", "no_default_value")


def recovered(bond, time, claim):
    """Today's value of 40% of the claim."""
    due = bond.dates[1:] >= time
    if claim == "no_default_value":
        return 0.4 * bond.payments[due] @ DISCOUNT(bond.dates[1:][due])
    return 40 * (1 + bond.coupon * (time - bond.dates[:-1][due][0])) * DISCOUNT(time)


def price_on(density, bond, claim):
    """Payments while the issuer survives, and the recovery when it does not."""
    paid = bond.payments @ (DISCOUNT(bond.dates[1:]) * density.survival(bond.dates[1:]))
    recovery, _ = quad(
        lambda t: density.values[np.searchsorted(density.times, t)] * recovered(bond, t, claim),
        0,
        bond.years,
        points=[t for t in (*bond.dates[1:], *density.times) if t < bond.years],
    )
    return paid + recovery + 100 * bond.coupon * bond.dates[0]


@pytest.mark.parametrize("claim", CLAIMS)
def test_the_densities_behind_the_prices_come_back_in_any_order(claim):
    prices = [price_on(DENSITY, bond, claim) for bond in BONDS]
    implied = implied_defaults(BONDS[::-1], prices[::-1], DISCOUNT, 0.4, claim)
    assert implied.density.values == pytest.approx(DENSITY.values, abs=1e-10)


@pytest.mark.parametrize("claim", CLAIMS)
def test_the_discrete_probabilities_behind_the_prices_come_back(claim):
    chances, prices = np.array([0.01, 0.06, 0.03, 0.1]), []
    for bond in BONDS:
        alive = 1 - (bond.dates[1:, None] >= YEARS) @ chances
        recovery = sum(
            p * recovered(bond, t, claim) for t, p in zip(YEARS, chances, strict=True) if t <= bond.years
        )
        prices.append(bond.payments @ (DISCOUNT(bond.dates[1:]) * alive) + recovery - bond.accrued)
    implied = implied_defaults(BONDS, prices, DISCOUNT, 0.4, claim, "discrete")
    assert implied.probability == pytest.approx(chances, abs=1e-12)


@pytest.mark.parametrize(("price", "status"), [(130, "yield_below_bound"), (30, "yield_above_bound")])
def test_a_bond_outside_its_bounds_is_passed_over(price, status):
    prices = [price_on(DENSITY, bond, CLAIMS[0]) for bond in BONDS]
    implied = implied_defaults(BONDS, [*prices[:2], price, prices[3]], DISCOUNT, 0.4)
    assert implied.status.tolist() == ["ok", "ok", status, "ok"]
    none, certain = (Density(YEARS[:3], np.array([0.01, 0.05, last])) for last in (0, (1 - 0.083) / 1.8))
    assert implied.highest_price[2] == pytest.approx(price_on(none, BONDS[2], CLAIMS[0]))
    assert implied.lowest_price[2] == pytest.approx(price_on(certain, BONDS[2], CLAIMS[0]))
    assert price_on(implied.density, BONDS[3], CLAIMS[0]) == pytest.approx(prices[3])


def test_bonds_that_say_nothing_new_are_named():
    bonds = [Bond.regular(2, 0.05), Bond.regular(2, 0.06), Bond.regular(90, 0)]
    implied = implied_defaults(bonds, [99, 101, 2], DISCOUNT, 0.4)
    assert implied.status.tolist() == ["ok", "same_maturity", "recovery_exceeds_value"]


def test_yields_undo_prices():
    for bond in [*BONDS, Bond.regular(0.003, 0.05)]:
        rates = [-0.02, 0, 0.07, 3]
        assert bond.yields(np.array([bond.price(rate) for rate in rates])) == pytest.approx(rates, abs=1e-9)
    assert BONDS[3].price(0.06) == pytest.approx(100)
    assert np.isnan(BONDS[1].yields(np.zeros(1))).all()


@pytest.mark.parametrize("claim", CLAIMS)
def test_a_bond_with_the_par_yield_as_its_coupon_is_worth_its_face(claim):
    coupon = par_yield(DENSITY, Swap(5, day_count=365 / 360), DISCOUNT, 0.4, claim)
    assert price_on(DENSITY, Bond.regular(5, coupon, 4), claim) == pytest.approx(100)


def test_a_fine_density_gives_the_closed_form_of_a_flat_hazard():
    times = np.linspace(0, 5, 2001)
    density = Density(times[1:], -np.diff(flat(0.05)(times)) / np.diff(times))
    assert vanilla_spread(density, Swap(5), DISCOUNT, 0.4) == pytest.approx(
        flat_hazard_spread(0.05, 0.04, 0.4, 5)
    )


def test_a_density_is_carried_on_only_until_default_is_certain():
    short, whole = (Density(np.array([years]), np.array([0.4])) for years in (1.0, 2.5))
    assert short.survival(np.array([2.0, 4.0])) == pytest.approx([0.2, 0])
    # Without interest the protection is worth 1 - R, and the annuity the mean time to default.
    for density in (short, whole):
        assert vanilla_spread(density, Swap(5), flat(0), 0.4) == pytest.approx(0.6 / 1.25)


@pytest.mark.parametrize(
    "call",
    [
        lambda: implied_defaults(BONDS, [100], DISCOUNT, 0.4),
        lambda: implied_defaults(BONDS[:1], [100], DISCOUNT, 40),
        lambda: implied_defaults(BONDS[:1], [100], DISCOUNT, 0.4, "face"),
        lambda: implied_defaults(BONDS[:1], [200], DISCOUNT, 0.4).density,
        lambda: Density(np.array([5.0]), np.array([0.3])),
        lambda: Bond.regular(0, 0.05),
        lambda: Swap(0),
    ],
)
def test_impossible_arguments_are_refused(call):
    with pytest.raises(ModelError):
        call()
