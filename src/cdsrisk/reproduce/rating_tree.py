"""The example in Yashkir Consulting's "Credit Default Swap Pricing": five years, quarterly, notional 100."""

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.credit_risk.rating_tree import (
    RatingTree,
    TreeLegs,
    calibrate_tree,
    survival_from_bond_spreads,
    tree_legs,
)
from cdsrisk.ratings.published import REFERENCE_SPREADS, REFERENCE_YEARS
from cdsrisk.reproduce.figure import Figure

RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "C")
NOTIONAL, RECOVERY, STEP = 100, 0.4, 0.25
TIMES = STEP * np.arange(21.0)

_TABLE_1 = np.array(
    [
        [0.8892, 0.0926, 0.0093, 0.0059, 0.0009, 0.0019, 0.0001, 0.00002],
        [0.0931, 0.7663, 0.1331, 0.0027, 0.0035, 0.0008, 0.0005, 0.00004],
        [0.0000, 0.1097, 0.7588, 0.1190, 0.0105, 0.0029, 0.0001, 0.00018],
        [0.0026, 0.0000, 0.1243, 0.7453, 0.1202, 0.0076, 0.0020, 0.00038],
        [0.0000, 0.0033, 0.0000, 0.1233, 0.7604, 0.1136, 0.0000, 0.00167],
        [0.0001, 0.0000, 0.0026, 0.0000, 0.0974, 0.8205, 0.0777, 0.00262],
        [0.0000, 0.0001, 0.0000, 0.0015, 0.0000, 0.0673, 0.9028, 0.02874],
        [0, 0, 0, 0, 0, 0, 0, 1],
    ]
)
_TABLE_3 = {0: 0.0010, 1: 0.0020, 2: 0.0027, 3: 0.0042, 5: 0.0088, 7: 0.0140, 10: 0.0204, 30: 0.0324}
_TABLE_4 = {
    "CDS value": (0.1316, 0.1834, 0.2714, 0.4269, 0.8978, 1.2895, 1.8411),
    "fixed payment": (0.0068, 0.0095, 0.0140, 0.0220, 0.0463, 0.0665, 0.0950),
}
_MISPRINTS = {
    "CDS value": "equation 11 has the step where it needs the time, so Table 4 is 14 to 23 times too small",
    "fixed payment": "it rests on the misprinted value, and equation 4 lets premiums run on after default",
}


def figures() -> list[Figure]:
    """Table 4, which is wrong throughout; so the values are also held against their closed form."""
    _, legs = example()
    values, annuities = NOTIONAL * np.diag(legs.protection[:, 0]), np.diag(legs.annuity[:, 0])
    computed = {"CDS value": values, "fixed payment": values / annuities * STEP}
    printed = [
        Figure("Rating tree Table 4", f"{rating} {column}", figure, float(value), 1e-4, _MISPRINTS[column])
        for column, figures in _TABLE_4.items()
        for rating, figure, value in zip(RATINGS, figures, computed[column], strict=True)
    ]
    closed_forms = NOTIONAL * (1 - RECOVERY) * -np.diff(_survival()) @ _discount()[1:]
    return printed + [
        Figure("Rating tree, closed form", f"{rating} CDS value", float(exact), float(value), 1e-8)
        for rating, exact, value in zip(RATINGS, closed_forms, values, strict=True)
    ]


def example() -> tuple[RatingTree, TreeLegs]:
    """A batch of trees, one for each starting rating."""
    survival = _survival()
    tree = calibrate_tree(_TABLE_1, np.arange(len(RATINGS)), -np.diff(np.log(survival)).T, survival)
    return tree, tree_legs(tree, TIMES, _discount(), RECOVERY)


def _survival() -> Floats:
    spreads = np.array([np.interp(TIMES, REFERENCE_YEARS, row) for row in REFERENCE_SPREADS])
    return survival_from_bond_spreads(spreads, TIMES, RECOVERY)


def _discount() -> Floats:
    factors: Floats = np.exp(-TIMES * np.interp(TIMES, list(_TABLE_3), list(_TABLE_3.values())))
    return factors
