"""Each quoted index against its members: intrinsic value and skew."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cdsrisk.arrays import Floats
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.market.indices.catalog import Index
from cdsrisk.market.indices.intrinsic import MemberCurves, member_curves, member_hazards, skew_adjusted
from cdsrisk.market.indices.members import Members, members_on
from cdsrisk.market.indices.quotes import IndexQuotes
from cdsrisk.market.indices.standing import Standing, standing_indices
from cdsrisk.measures.results import Results
from cdsrisk.pricing.curve_arrays import unit_legs
from cdsrisk.schemas.flags import join_flags
from cdsrisk.schemas.indices import INDEX_VALUES
from cdsrisk.schemas.notice import Notice, listed
from cdsrisk.settings import Settings

_TOPIC = INDEX_VALUES.name
_DIGITS = 10
"""An index at its intrinsic value shows a skew of 0, and not what the arithmetic leaves."""


def index_values(history: History, as_of: np.datetime64, settings: Settings) -> Results:
    frames, notices = [], list(_proxy_notices(history, settings))
    indices = list(standing_indices(history, as_of, settings))
    for standing in indices:
        members = members_on(history, standing.index, standing.curve, as_of)
        known = member_curves(history, standing.index, members, as_of, standing.currency, settings)
        frames.append(_rows(history, standing, members, known))
        notices += _member_notices(standing.index, members, known)
    notices += _term_notices([standing.index for standing in indices])
    rows = pd.concat(frames, ignore_index=True).assign(as_of=as_of) if frames else INDEX_VALUES.empty()
    return Results({INDEX_VALUES: INDEX_VALUES.conform(rows)}, tuple(notices))


def _rows(history: History, standing: Standing, members: Members, known: MemberCurves) -> pd.DataFrame:
    quotes, covered = standing.quotes, known.covered.any()
    uncovered = members.unlisted + members.weight[members.live & ~known.covered].sum()
    upfronts = quotes.upfronts[:, 0]
    quoted = quotes.spreads[:, 0] if quotes.conventional else quotes.quoted_spreads(upfronts)
    figures, fitted = _against_members(quotes, quoted, members, known) if covered else ({}, np.True_)
    flags = {
        "stale": standing.stale | known.stale.any(),
        "awaiting_auction": members.pending.any(),
        "no_member_curve": covered and uncovered > 0,
        "unadjusted_skew": ~fitted,
    }
    return pd.DataFrame(
        {
            "index": history.entity[standing.curve],
            "currency": standing.currency,
            "tenor": standing.tenors,
            "series": standing.index.series,
            "version": 1 + members.settled.sum(),
            "maturity": quotes.date + quotes.node_days,
            "coupon_bp": quotes.coupon / BASIS_POINT,
            "factor": members.factor,
            "members": members.live.sum(),
            "weight_without_curve": uncovered / (members.factor or 1),
            "spread_bp": quoted / BASIS_POINT,
            "upfront_points": 100 * upfronts,
            **figures,
            "status": "ok" if covered else "no_members",
            "flags": join_flags(
                {f: np.broadcast_to(on, len(quoted)) for f, on in flags.items()}, len(quoted)
            ),
        }
    )


def _against_members(
    quotes: IndexQuotes, quoted: Floats, members: Members, known: MemberCurves
) -> tuple[dict[str, Floats], np.bool_]:
    """A member that awaits its auction counts at its payout, and one without a curve as the average one."""
    days, hazards = member_hazards(quotes, known.quotes.nodes, known.spreads[:, :, None], known.recovery)
    timeline = quotes.timeline(days[-1])
    on_default, annuities = unit_legs(timeline, days, hazards[:, :, 0], quotes.node_days)
    surviving, weights = members.factor - members.weight[members.pending].sum(), members.weight[known.covered]
    weights = weights / weights.sum() * surviving / timeline.settlement_discount
    protection = (weights * (1 - known.recovery)) @ on_default + members.loss(members.pending)
    annuity = weights @ annuities
    upfronts = (protection - quotes.coupon * annuity) / members.factor
    scaled = skew_adjusted(quotes, members, known.covered, days, hazards, known.recovery)
    figures = {
        "intrinsic_spread_bp": protection / annuity / BASIS_POINT,
        "intrinsic_upfront_points": 100 * upfronts,
        "skew_points": np.round(100 * (quotes.upfronts[:, 0] - upfronts), _DIGITS) + 0.0,
        "skew_bp": np.round((quoted - quotes.quoted_spreads(upfronts)) / BASIS_POINT, _DIGITS) + 0.0,
        "skew_scale": np.where(scaled.fitted, scaled.scales, np.nan)[:, 0],
    }
    return figures, scaled.fitted.all()


def _member_notices(index: Index, members: Members, known: MemberCurves) -> Iterator[Notice]:
    count, total = len(members.entity), members.weight.sum()
    if (lacking := members.live & ~known.covered).any():
        message = (
            f"{members.weight[lacking].sum():.1%} of {index.name} has no curve, and takes the index's: "
            f"{listed(members.entity[lacking])}. Add quotes, aliases in inputs/entities, or a credit event."
        )
        yield Notice(_TOPIC, message, "warning", "no_member_curve", frozenset(members.entity[lacking]))
    if count and members.unlisted:
        message = (
            f"The weights of {index.name} add up to {total:.1%}. The rest is taken for members that are not "
            "listed, and stands as a uniform pool. List them in inputs/indices."
        )
        yield Notice(_TOPIC, message, "warning")
    elif count and total < 1 - 1e-9:
        message = (
            f"The weights of {index.name} add up to {total:.2%}, which is taken as its factor after earlier "
            "defaults. If members are missing instead, list them in inputs/indices."
        )
        yield Notice(_TOPIC, message, "warning")
    elif index.family and 0 < count < index.family.size / 2:
        message = (
            f"inputs/indices lists {count} members of {index.name}, which usually has {index.family.size}. "
            "They are taken for the whole index. List any others, or give each its true `weight`."
        )
        yield Notice(_TOPIC, message, "warning")


def _term_notices(indices: list[Index]) -> Iterator[Notice]:
    if rolling := [index.name for index in indices if index.rolls]:
        yield Notice(
            _TOPIC,
            f"No terms are known of {listed(rolling)}, so the quoted tenors roll as a single name's do. "
            "Give a `maturity` and a `coupon_bp` in inputs/indices to fix them.",
        )
    if pools := [f"{i.name} ({i.unlisted_members} names)" for i in indices if not len(i.listed.members)]:
        yield Notice(
            _TOPIC,
            f"No members are listed for {listed(pools)}. Each has a factor of 1, and the default risk of a "
            "uniform pool, which no single name hedges. List the members in inputs/indices.",
            cause="uniform_pool",
        )


def _proxy_notices(history: History, settings: Settings) -> Iterator[Notice]:
    proxy = settings.indices.proxy
    if proxy and not any(name == proxy or name.rpartition(" ")[0] == proxy for name in history.entity):
        message = (
            f"`indices.proxy` is {proxy!r}, which is not quoted, so peers lend instead. Check its spelling."
        )
        yield Notice(_TOPIC, message, "warning")
