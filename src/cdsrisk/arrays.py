"""Names for the kinds of array that the mathematics passes around, and what NumPy lacks for them."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Dates: TypeAlias = NDArray[np.datetime64]
Labels: TypeAlias = NDArray[np.object_]


def distinct_rows(mask: Bools) -> tuple[Bools, Ints]:
    """The patterns that occur, and each row's. It is many times as fast as `np.unique` along an axis."""
    packed = np.packbits(mask, axis=1).copy(order="C")
    keys = packed.view(f"S{packed.shape[1]}")[:, 0]
    _, first, pattern = np.unique(keys, return_index=True, return_inverse=True)
    return mask[first], pattern


def repeated(text: str, shape: int | tuple[int, ...]) -> Labels:
    """One string in every place. `np.full` makes a new one for each, which is slow to make and to compare."""
    labels = np.empty(shape, dtype=object)
    labels.fill(text)
    return labels
