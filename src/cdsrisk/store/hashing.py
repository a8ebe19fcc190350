"""Fingerprints of rows that do not depend on their order, nor on how pandas holds their text."""

import zlib
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Hashes: TypeAlias = NDArray[np.uint64]


def row_hashes(frame: pd.DataFrame, columns: Iterable[str]) -> Hashes:
    """A 64-bit hash of each row. A null adds nothing, so an empty column costs next to nothing."""
    total = np.zeros(len(frame), dtype=np.uint64)
    for name in columns if len(frame) else ():
        missing = frame[name].isna().to_numpy()
        if missing.all():
            continue
        hashes = _value_hashes(frame[name])
        hashes *= np.uint64(2 * zlib.crc32(name.encode()) + 1)
        hashes[missing] = 0
        total += hashes
    return _mixed(total)


def digest(hashes: Hashes) -> str:
    return f"{int(hashes.sum(dtype=np.uint64)):016x}"


def codes_and_labels(values: pd.Series) -> tuple[NDArray[np.integer], pd.Index]:
    """Each row's index among the distinct values, in no particular order. A null has the code -1."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.array.codes, values.array.categories
    codes, labels = pd.factorize(values)
    return codes, labels


def _value_hashes(values: pd.Series) -> Hashes:
    if values.dtype.kind == "M":
        return _mixed(values.dt.as_unit("s").astype("int64").to_numpy().view(np.uint64) + np.uint64(1))
    if values.dtype.kind in "biuf":
        # Adding zero turns -0.0 into 0.0, and gives an array that may be overwritten.
        return _mixed(~(values.to_numpy(np.float64, na_value=np.nan) + 0.0).view(np.uint64))
    codes, labels = codes_and_labels(values)
    hashes: Hashes = pd.util.hash_array(labels.to_numpy(object), categorize=False)[codes]
    return hashes


def _mixed(bits: Hashes) -> Hashes:
    """The finaliser of SplitMix64, in place."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    bits ^= bits >> np.uint64(31)
    return bits
