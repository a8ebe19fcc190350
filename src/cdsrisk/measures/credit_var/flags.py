"""The flags and notices that CreditMetrics VaR and credit VaR share."""

import numpy as np

from cdsrisk.arrays import Bools, Ints
from cdsrisk.measures.credit_var.obligors import Obligors
from cdsrisk.schemas.notice import Notice


def rating_flags(obligors: Obligors) -> dict[str, Bools]:
    """By leg."""
    ratings = obligors.ratings
    flagged = {"implied_rating": ratings.implied, "disputed_rating": ratings.disputed}
    return {flag: mask[obligors.of_leg] & (obligors.status == "ok") for flag, mask in flagged.items()}


def adjusted_notices(topic: str, adjusted: Ints) -> tuple[Notice, ...]:
    message = (
        f"In {adjusted.sum():,} revaluations of {np.count_nonzero(adjusted):,} positions, no non-negative "
        "hazard rate fitted the moved curve, so `market.negative_hazard` applied. The figures that include "
        "them are flagged `adjusted_scenarios`."
    )
    return (Notice(topic, message),) if adjusted.any() else ()
