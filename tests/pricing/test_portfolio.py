"""A book's pricer, whose quick walk hands negative and high hazard rates over to the general one."""

import datetime as dt

import numpy as np
import pytest

from cdsrisk.pricing import DiscountCurve
from cdsrisk.pricing.portfolio import Contracts, IsdaPricer, surrounding_tenors
from tests.pricing import plain

TODAY = dt.date(2024, 4, 19)
NODES = [dt.date(year, 6, 20) for year in (2025, 2027, 2029, 2034)]
# Within the first segment, on a node, between two, and beyond the last.
ENDS = [dt.date(2024, 9, 20), NODES[1], dt.date(2031, 12, 20), dt.date(2039, 6, 20)]
DISCOUNT = DiscountCurve.from_zero_rates([1, 5, 10], [0.05, 0.04, -0.005])
RECOVERY, COUPON = 0.35, 0.01
SHAPE = np.array([0.6, 0.8, 1.0, 1.05])


def priced(spreads, quoted=(True,) * 4, ends=ENDS):
    """Values and misfits as (contract, scenario), from `spreads[tenor, scenario]`."""
    nodes, years = (np.array([(day - TODAY).days / 365 for day in days]) for days in (NODES, ends))
    rows, ones = np.arange(len(ends)), np.ones(len(ends))
    terms = rows, 0 * rows, years, ones, COUPON * ones
    pricer = IsdaPricer(Contracts(np.datetime64(TODAY), DISCOUNT, nodes, np.array([quoted]), *terms))
    values, adjusted = np.zeros((len(ends), spreads.shape[1])), np.zeros((len(ends), spreads.shape[1]), bool)
    pricer.value(np.ascontiguousarray(spreads[None]), np.array([RECOVERY]), 0.0, values, adjusted)
    return values, adjusted


@pytest.mark.parametrize("quoted", [(True,) * 4, (False, True, False, True)])
def test_values_are_the_plain_ones_on_both_sides_of_the_handover(quoted):
    levels = [1e-5, 0.01, 0.028, 0.05, 0.057, 0.07, 0.2]
    spreads = np.column_stack([*(SHAPE * level for level in levels), [0.05, 0.05, 0.01, 0.01]])
    values, adjusted = priced(spreads, quoted)
    nodes = [node for node, has in zip(NODES, quoted, strict=True) if has]
    for scenario, curve in enumerate(spreads[list(quoted)].T):
        hazards = plain.bootstrap(TODAY, nodes, curve, RECOVERY, DISCOUNT)
        legs = np.array([plain.legs(TODAY, end, nodes, hazards, DISCOUNT) for end in ENDS])
        assert values[:, scenario] == pytest.approx(legs @ [1 - RECOVERY, -COUPON], abs=1e-12)
    assert not adjusted[:, :-1].any()
    assert adjusted[:, -1].tolist() == [False, False, True, True]


def test_a_value_depends_on_no_other_scenario_or_contract():
    rng = np.random.default_rng(0)
    spreads = SHAPE[:, None] * rng.lognormal(-4, 1.2, 70) * rng.lognormal(0, 0.2, (4, 70))
    spreads[2, 5] = np.nan
    values, adjusted = priced(spreads)
    assert 0 < adjusted[-1].sum() < 35
    assert np.isnan(values).sum(axis=1).tolist() == [0, 0, 1, 1]
    for some in (*(slice(n, n + 1) for n in range(70)), slice(3, 34), slice(30, 63)):
        np.testing.assert_array_equal(priced(spreads[:, some])[0], values[:, some])
    np.testing.assert_array_equal(priced(spreads, ends=ENDS[:2])[0], values[:2])


def test_one_row_of_quotes_serves_many_maturities():
    nodes, quoted = np.array([1.0, 3, 5, 10]), np.array([[True, False, True, True]])
    lower, upper = surrounding_tenors(nodes, quoted, np.tile([0.5, 1, 3, 7, 12], 100))
    assert (lower.tolist(), upper.tolist()) == ([0, 0, 0, 2, 3] * 100, [0, 0, 2, 3, 3] * 100)
