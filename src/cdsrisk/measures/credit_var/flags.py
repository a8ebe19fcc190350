"""The flags and notices that CreditMetrics VaR and credit VaR share."""

from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.scopes import Scopes, Shares
from cdsrisk.measures.credit_var.obligors import Obligors
from cdsrisk.schemas.flags import join_flags
from cdsrisk.schemas.notice import Notice


def rating_flags(obligors: Obligors) -> dict[str, Bools]:
    """By leg."""
    ratings = obligors.ratings
    flagged = {"implied_rating": ratings.implied, "disputed_rating": ratings.disputed}
    return {flag: mask[obligors.of_leg] & (obligors.status == "ok") for flag, mask in flagged.items()}


@dataclass(frozen=True, eq=False)
class WeeklyFlags:
    flags: Labels
    """Shaped (row, confidence), as is the next."""
    material: Labels
    share: Floats
    """By row."""


def weekly_flags(
    scopes: Scopes, shares: Shares, risk: Floats, weeks: Bools, borrowed: Bools, levels: Floats
) -> WeeklyFlags:
    """`weeks` is shaped (row, week), and `borrowed` (position, week). A row minds only its own weeks."""
    borrows, raised = (weeks & scopes.any(borrowed)).any(axis=1), scopes.raised(shares)
    raised["proxied"] |= borrows
    share, material = scopes.materiality(risk, shares)
    if borrows.any():
        more, with_borrowed = scopes.materiality(risk, {**shares, "proxied": borrowed.mean(axis=1)})
        share = np.where(borrows, more, share)
        material["proxied"] = np.where(borrows, with_borrowed["proxied"], material.get("proxied", False))
    # The allowance keeps rounding from deciding a tie, such as 99 weeks at 99%.
    thin = ((weeks.sum(axis=1) + 1) * (1 - levels[:, None]) < 1 - 1e-9) & weeks.any(axis=1)
    flags, materials = (
        np.column_stack([join_flags(masks | {"thin_tail": rows}, len(scopes)) for rows in thin])
        for masks in (raised, material)
    )
    return WeeklyFlags(flags, materials, share)


def adjusted_notices(topic: str, adjusted: Ints) -> tuple[Notice, ...]:
    message = (
        f"In {adjusted.sum():,} revaluations of {np.count_nonzero(adjusted):,} positions, no non-negative "
        "hazard rate fitted the moved curve, so `market.negative_hazard` applied. The figures that include "
        "them are flagged `adjusted_scenarios`."
    )
    return (Notice(topic, message),) if adjusted.any() else ()
