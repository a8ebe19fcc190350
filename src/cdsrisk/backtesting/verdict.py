"""What a test returns, and what every test asks of its arguments."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from cdsrisk.arrays import Bools, Floats
from cdsrisk.errors import ModelError

SIMULATIONS = 999
"""Draws behind a simulated p-value. They are seeded, so it repeats."""


@dataclass(frozen=True)
class Verdict:
    """A small p-value is evidence against the forecasts. With too little data both numbers are NaN."""

    statistic: float = math.nan
    p_value: float = math.nan
    needs: str = ""
    """With too little data: the least that the test needs."""


def chi_squared(statistic: float, degrees: int) -> Verdict:
    statistic = max(float(statistic), 0.0)
    return Verdict(statistic, float(chdtrc(degrees, statistic)))


def simulated(statistic: float, as_extreme: Bools) -> Verdict:
    return Verdict(float(statistic), (1 + int(as_extreme.sum())) / (1 + len(as_extreme)))


def tail_probability(confidence: float) -> float:
    if not 0.5 <= confidence < 1:
        raise ModelError(f"The confidence must be from 0.5 to below 1, such as 0.99; got {confidence}.")
    return 1 - confidence


def as_hits(exceedances: ArrayLike) -> Bools:
    values = np.asarray(exceedances)
    if values.ndim != 1 or (values.dtype != bool and not np.isin(values, (0, 1)).all()):
        raise ModelError("Exceedances must be one series of true and false. Leave out missing periods.")
    return values.astype(bool, copy=False)


def as_amounts(*series: ArrayLike) -> list[Floats]:
    amounts = [np.asarray(values, dtype=float) for values in series]
    if any(a.ndim != 1 or a.shape != amounts[0].shape or not np.isfinite(a).all() for a in amounts):
        raise ModelError("The series must be finite and of one length. Leave out missing periods.")
    return amounts


def exceeds(pnl: Floats, var: Floats) -> Bools:
    """A loss above the VaR by less than a millionth of a unit is rounding, as in a book that is hedged."""
    return -pnl > var + 1e-6
