"""Forms 5 and 7 of "Finding the Value at Risk for Credit Default Swaps"."""

import numpy as np
from scipy.linalg import fractional_matrix_power

from cdsrisk.ratings import GRADES, SP_1981_2011, rating_hazards
from cdsrisk.reproduce.figure import Figure

_HAZARDS = (0.0, 0.00020002, 0.00080032, 0.00240288, 0.00904074, 0.04583454, 0.31224803)
_SURVIVAL = (1.0, 0.9998, 0.9992, 0.9976, 0.9910, 0.9552, 0.8318)
_WEEKLY = (
    (0.997361, 0.001921, 0.000029, 0.000005, 0.000018, 0.000004, 0.000015),
    (0.000123, 0.997149, 0.001834, 0.000064, 0.000008, 0.000016, 0.000005),
    (0.000007, 0.000422, 0.997340, 0.001211, 0.000059, 0.000031, 0.000003),
    (0.000002, 0.000018, 0.000811, 0.996796, 0.000929, 0.000108, 0.000036),
    (0.000005, 0.000008, 0.000009, 0.001251, 0.994606, 0.001829, 0.000169),
    (0.000000, 0.000009, 0.000028, 0.000005, 0.001430, 0.993861, 0.001467),
    (0.000000, 0.000000, 0.000046, 0.000071, 0.000073, 0.004555, 0.984100),
)
_MISPRINTS = {
    "CCC survival": "1 - 0.2682 is 0.7318.",
    "BB to BB": "The root that gives every other cell gives 0.994598.",
}


def figures() -> list[Figure]:
    return [*_form_5(), *_form_7()]


def _form_5() -> list[Figure]:
    hazards = rating_hazards(SP_1981_2011[:, -1])
    columns = (("hazard", _HAZARDS, hazards, 1e-8), ("survival", _SURVIVAL, np.exp(-hazards), 5e-5))
    return [
        _figure("Form 5", f"{grade} {name}", printed[row], computed[row], tolerance)
        for name, printed, computed, tolerance in columns
        for row, grade in enumerate(GRADES)
    ]


def _form_7() -> list[Figure]:
    """The 52nd root of Form 6 without its default column, negatives set to 0.

    The form prints annual default probabilities beside it, so it is no transition matrix, and no risk figure
    uses it.
    """
    root = np.maximum(fractional_matrix_power(SP_1981_2011[:, :-1], 1 / 52).real, 0)
    return [
        _figure("Form 7", f"{GRADES[row]} to {GRADES[column]}", _WEEKLY[row][column], computed, 1e-6)
        for (row, column), computed in np.ndenumerate(root)
    ]


def _figure(table: str, item: str, printed: float, computed: float, tolerance: float) -> Figure:
    return Figure(table, item, printed, float(computed), tolerance, _MISPRINTS.get(item, ""))
