"""The bucket and the weights of each curve's issuer."""

from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.holdings import Book
from cdsrisk.capital import rules
from cdsrisk.capital.sensitivities import numbered
from cdsrisk.market.history import History
from cdsrisk.market.rating_history import rating_history
from cdsrisk.schemas.index_names import parse_index
from cdsrisk.settings.capital import Capital

_SPLIT = "second_best"


@dataclass(frozen=True, eq=False)
class Issuers:
    """By curve of a book."""

    bucket: Ints
    weight: Floats
    default_bucket: Labels
    default_weight: Floats
    unknown: Bools
    """It is in the bucket of other sectors for want of a known one."""


def find_issuers(history: History, book: Book, indices: Ints, options: Capital) -> Issuers:
    """`indices` are the curves that stand for a whole index."""
    inputs, own_split = history.inputs, history.settings.ratings.split == _SPLIT
    notch = (history.ratings if own_split else rating_history(inputs.ratings, _SPLIT)).on(
        book.as_of, book.entity
    )
    known = (
        inputs.entities.astype({"entity": "str", "sector": "str"}).set_index("entity").reindex(book.entity)
    )
    kind, (sectors, notches) = numbered(known["sector"].fillna("").to_numpy(object), notch)
    bucket = np.array(list(map(rules.credit_bucket, sectors, notches)), dtype=np.int64)[kind]
    for curve in indices:
        index = parse_index(book.entity[curve])
        bucket[curve] = rules.index_bucket(index.family.name if index else "")
    chosen = known["capital_bucket"].fillna(0).to_numpy(np.int64)
    unknown = (bucket == rules.CREDIT["other_bucket"]) & (chosen == 0)
    bucket = np.where(chosen > 0, chosen, bucket)

    kind, (buckets, notches) = numbered(bucket, notch)
    weight = [
        rules.credit_weight(*key, options.reduced_weights) for key in zip(buckets, notches, strict=True)
    ]
    classes = np.array(list(map(rules.default_bucket, buckets)), dtype=object)
    default_weight = np.array(list(map(rules.default_weight, notches)))
    default_weight *= ~(options.exempt_sovereigns & (classes == "sovereigns"))
    return Issuers(bucket, np.array(weight)[kind], classes[kind], default_weight[kind], unknown)
