"""Arguments of the public functions, as arrays that the formulas can trust."""

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Bools, Floats
from cdsrisk.errors import ModelError


def as_floats(given: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{name} must be numbers: {error}.") from None


def require(valid: Bools, values: Floats, rule: str) -> None:
    if not valid.all():
        raise ModelError(f"{rule}, not {values[~valid].flat[0]:g}.")


def finite(given: ArrayLike, name: str) -> Floats:
    values = as_floats(given, name)
    require(np.isfinite(values), values, f"{name} must be finite")
    return values


def not_negative(given: ArrayLike, name: str) -> Floats:
    values = as_floats(given, name)
    require((values >= 0) & (values < np.inf), values, f"{name} must be finite and at least 0")
    return values


def recoveries(given: ArrayLike) -> Floats:
    values = as_floats(given, "recovery")
    require((values >= 0) & (values < 1), values, "recovery must be a fraction from 0 to below 1")
    return values


def common_shape(**arrays: np.ndarray) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ModelError(f"These shapes do not broadcast together: {shapes}.") from None
