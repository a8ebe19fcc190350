"""The curves of an index's surviving members, as quoted and as adjusted to the index's own quotes."""

from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.market.curves import find_curves, market_curves
from cdsrisk.market.history import History
from cdsrisk.market.indices.catalog import Index
from cdsrisk.market.indices.members import Members
from cdsrisk.market.indices.quotes import IndexQuotes
from cdsrisk.market.quotes import Quotes
from cdsrisk.pricing.curve_arrays import unit_legs
from cdsrisk.pricing.dates import CURVE_YEAR
from cdsrisk.pricing.kernels import fit_hazards
from cdsrisk.pricing.skew import Scaled, scale_hazards
from cdsrisk.schemas.inputs import SENIOR
from cdsrisk.settings import Settings


@dataclass(frozen=True, eq=False)
class MemberCurves:
    """The surviving members that have a usable curve."""

    covered: Bools
    """By listed member."""
    curves: Ints
    """Their places in the history."""
    spreads: Floats
    """Shaped (curve, tenor), at the tenors of `quotes`."""
    recovery: Floats
    stale: Bools
    quotes: Quotes


def member_curves(
    history: History, index: Index, members: Members, as_of: np.datetime64, currency: str, settings: Settings
) -> MemberCurves:
    """A senior index takes a member's only curve whatever its tier: some are in it by secured debt."""
    tier = "" if index.seniority == SENIOR else index.seniority
    found = find_curves(history, as_of, [(name, currency, tier) for name in members.entity])
    covered = (found >= 0) & members.live
    market = market_curves(history, as_of, found[covered], settings)
    covered[covered] = usable = market.usable
    own = (market.spreads[usable], market.recovery[usable], market.stale[usable])
    return MemberCurves(covered, found[covered], *own, market.quotes)


def member_hazards(
    index: IndexQuotes, nodes: Floats, spreads: Floats, recovery: Floats, quoted: Bools | None = None
) -> tuple[Ints, Floats]:
    """Node days and `hazards[member, node, scenario]`, from par `spreads[member, tenor, scenario]`.

    `nodes` are the years to each tenor. Each member has the tenors that are `quoted`, or else not NaN.
    """
    used = ~np.isnan(spreads[:, :, 0]) if quoted is None else quoted
    wanted = used.any(axis=0)
    days, used = np.rint(nodes[wanted] * CURVE_YEAR), np.ascontiguousarray(used[:, wanted])
    lanes, width = np.ascontiguousarray(spreads[:, wanted]), spreads.shape[2]
    losses = np.repeat(1 - recovery[:, None], width, axis=1)
    hazards, _ = fit_hazards(index.timeline(days[-1]), days, used, lanes, losses, np.zeros((1, 1, width)))
    if not used.all():
        # A node without a quote lies in the segment of the next quote, or else of the last.
        places = np.arange(len(days))
        following = np.minimum.accumulate(np.where(used, places, len(days))[:, ::-1], axis=1)[:, ::-1]
        source = np.minimum(following, np.where(used, places, 0).max(axis=1)[:, None])
        hazards = hazards[np.arange(len(used))[:, None], source]
    distinct, first = np.unique(days.astype(np.int64), return_index=True)
    return distinct, hazards if len(distinct) == len(days) else hazards[:, first]


def skew_adjusted(
    index: IndexQuotes, members: Members, covered: Bools, node_days: Ints, hazards: Floats, recovery: Floats
) -> Scaled:
    """Scale the covered members' hazard rates until the index is worth its quotes.

    A member that awaits its auction counts at its payout, and one without a curve as the average one.
    """
    surviving = members.factor - members.weight[members.pending].sum()
    upfronts = (members.factor * index.upfronts - members.loss(members.pending)) / surviving
    terms = (1 - recovery, members.weight[covered], index.node_days, index.coupon, upfronts)
    return scale_hazards(index.timeline(node_days[-1]), node_days, hazards, *terms)


@dataclass(frozen=True, eq=False)
class Constituents:
    """What carries an index's default risk: each surviving member, and a pool of the unlisted ones."""

    member: Ints
    """The place among the listed members; -1 for the pool."""
    entity: Labels
    weight: Floats
    history_curve: Ints
    """The member's own, or else the index's."""
    spreads: Floats
    """Par spreads, shaped (constituent, tenor)."""
    recovery: Floats
    pool_size: Ints
    flagged: dict[str, Bools]


def find_constituents(
    history: History,
    index: Index,
    members: Members,
    curve: int,
    quotes: IndexQuotes,
    quoted: Bools,
    currency: str,
    settings: Settings,
) -> Constituents:
    """Those without a curve take the index's, which is `curve` and is `quoted` at some tenors."""
    known = member_curves(history, index, members, quotes.date, currency, settings)
    nodes, member = known.quotes.nodes, np.flatnonzero(members.live)
    member = np.append(member, -1) if members.unlisted else member
    own = np.append(known.covered, False)[member]
    spreads, recovery = np.empty((len(member), len(nodes))), np.full(len(member), quotes.recovery)
    spreads[~own] = np.where(
        quoted, _par(quotes, quotes.node_days, quotes.hazards.T, recovery[:1], nodes), np.nan
    )
    spreads[own], recovery[own], fitted = known.spreads, known.recovery, True
    if own.any() and settings.indices.skew_adjustment:
        days, hazards = member_hazards(quotes, nodes, known.spreads[:, :, None], known.recovery)
        scaled = skew_adjusted(quotes, members, known.covered, days, hazards, known.recovery)
        if fitted := bool(scaled.fitted.all()):
            par = _par(quotes, scaled.node_days, scaled.hazards[:, :, 0], known.recovery, nodes)
            spreads[own] = np.where(np.isnan(known.spreads), np.nan, par)
    curves = np.full(len(member), curve)
    curves[own] = known.curves
    return Constituents(
        member=member,
        entity=np.append(members.entity, index.name)[member],
        weight=np.append(members.weight, members.unlisted)[member],
        history_curve=curves,
        spreads=spreads,
        recovery=recovery,
        pool_size=np.where(member < 0, index.unlisted_members, 1),
        flagged={
            "uniform_pool": member < 0,
            "no_member_curve": ~own & (member >= 0),
            "unadjusted_skew": own & (not fitted),
        },
    )


def member_upfronts(index: IndexQuotes, nodes: Floats, spreads: Floats, recovery: Floats) -> Floats:
    """Shaped (member, node of the index): the upfronts of par `spreads[member, tenor]` at its coupon."""
    days, hazards = member_hazards(index, nodes, spreads[:, :, None], recovery)
    timeline = index.timeline(days[-1])
    on_default, annuity = unit_legs(timeline, days, hazards[:, :, 0], index.node_days)
    return ((1 - recovery[:, None]) * on_default - index.coupon * annuity) / timeline.settlement_discount


def _par(index: IndexQuotes, node_days: Ints, hazards: Floats, recovery: Floats, years: Floats) -> Floats:
    days = np.maximum(np.rint(years * CURVE_YEAR), 1).astype(np.int64)
    on_default, annuity = unit_legs(index.timeline(max(days[-1], node_days[-1])), node_days, hazards, days)
    return (1 - recovery[:, None]) * on_default / annuity
