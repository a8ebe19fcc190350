"""The flags and notices that CreditMetrics VaR and credit VaR share."""

import numpy as np

from cdsrisk.arrays import Ints, Labels
from cdsrisk.book.scopes import Scopes
from cdsrisk.measures.credit_var.obligors import Obligors
from cdsrisk.schemas.notice import Notice


def scope_flags(scopes: Scopes, obligors: Obligors, adjusted: Ints) -> Labels:
    """`adjusted` counts, by position, the moved curves that no non-negative hazard rate fitted."""
    ratings, owner = obligors.ratings, obligors.of_position
    flagged = {"implied_rating": ratings.implied[owner], "disputed_rating": ratings.disputed[owner]}
    return scopes.flags(flagged | {"adjusted_scenarios": adjusted > 0})


def adjusted_notices(topic: str, adjusted: Ints) -> tuple[Notice, ...]:
    message = (
        f"In {adjusted.sum():,} revaluations of {np.count_nonzero(adjusted):,} positions, no non-negative "
        "hazard rate fitted the moved curve, so `market.negative_hazard` applied. The figures that include "
        "them are flagged `adjusted_scenarios`."
    )
    return (Notice(topic, message),) if adjusted.any() else ()
