"""Users' own shocks to names, sectors and ratings, which reach an index through its members."""

from functools import partial

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.holdings import Book
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.measures.market_var.stress.scenario import Scenario
from cdsrisk.schemas.grades import grade_of
from cdsrisk.schemas.groups import group_key
from cdsrisk.schemas.index_names import parse_index
from cdsrisk.settings import Settings
from cdsrisk.settings.var import Shock


def shocked(history: History, book: Book, name: str, shocks: list[Shock], settings: Settings) -> Scenario:
    hits = [_hit(history, shock, book.entity, book.curves, book.notch) for shock in shocks]
    moving = book.spreads * book.moving
    spreads, recovered = _apply(shocks, hits, moving, book.recovery)
    terms, cash = book.positions.terms.copy(), np.zeros(len(book.positions))
    members = partial(_shock_members, history, book, shocks, hits)
    for instrument in book.instruments:
        terms[instrument.rows], cash[instrument.rows] = instrument.under_shock(history, members, settings)
    changed = (terms != book.positions.terms).any()
    # Which names a shock picks out of an index cannot be told without its members.
    unseen = history.indices.holds(book.entity) & ~_has_members(history, book.entity) & ~np.all(hits, axis=0)
    columns: dict[str, object] = {"scenario": name, "kind": "shock"}
    moves, flagged = spreads - moving, {"uniform_pool": unseen}
    return Scenario(columns, moves, recovered, flagged, members=(terms, cash) if changed else None)


def _shock_members(
    history: History,
    book: Book,
    shocks: list[Shock],
    direct: list[Bools],
    index_curve: int,
    entity: Labels,
    curves: Ints,
    spreads: Floats,
    recovery: Floats,
) -> tuple[Floats, Floats]:
    """A shock that has moved an index's own quotes does not move them again through its members."""
    notch, own = history.ratings.on(book.as_of, entity), book.curves == index_curve
    hits = [
        _hit(history, s, entity, curves, notch) & ~hit[own].any()
        for s, hit in zip(shocks, direct, strict=True)
    ]
    return _apply(shocks, hits, spreads, recovery)


def _apply(
    shocks: list[Shock], hits: list[Bools], spreads: Floats, recovery: Floats
) -> tuple[Floats, Floats]:
    """The spreads, and what each curve recovers; NaN unless it defaults."""
    spreads, recovered = spreads.copy(), np.full(len(spreads), np.nan)
    for shock, hit in zip(shocks, hits, strict=True):
        spreads[hit] = np.maximum(spreads[hit] * (1 + shock.relative) + shock.absolute_bp * BASIS_POINT, 0)
        if shock.default:
            recovered[hit] = recovery[hit] if shock.recovery is None else shock.recovery
    return spreads, recovered


def _hit(history: History, shock: Shock, entity: Labels, curves: Ints, notch: Labels) -> Bools:
    """An index with members is hit through them, unless the shock is for every spread or names it."""
    sectors = np.where(history.entity[curves] == entity, history.sector[curves], "")
    matches = [
        shock.rating in (None, rating, grade_of(rating))
        and _same(shock.sector, sector)
        and (_same(shock.entity, name) or _in_family(shock.entity, name))
        for rating, sector, name in zip(notch, sectors, entity, strict=True)
    ]
    by_member = shock.entity is None and (shock.default or bool(shock.rating or shock.sector))
    hit: Bools = np.array(matches, dtype=bool) & ~(_has_members(history, entity) & by_member)
    return hit


def _has_members(history: History, names: Labels) -> Bools:
    listed = history.indices.holds(names)
    listed[listed] = [len(history.indices.members_of(name)) > 0 for name in names[listed, None]]
    return listed


def _in_family(wanted: str | None, name: str) -> bool:
    """A generic name means every series, and a series may be marked at the generic quotes."""
    if wanted is None or (index := parse_index(name)) is None or (named := parse_index(wanted)) is None:
        return False
    return index.family is named.family and (
        None in (index.series, named.series) or index.series == named.series
    )


def matches_any(history: History, book: Book, shock: Shock) -> bool:
    if _hit(history, shock, book.entity, book.curves, book.notch).any():
        return True
    names = history.indices.members_of(book.positions.entity[book.positions.priced])
    curves = np.minimum(history.entity.searchsorted(names), len(history.entity) - 1)
    return bool(_hit(history, shock, names, curves, history.ratings.on(book.as_of, names)).any())


def _same(wanted: str | None, actual: str) -> bool:
    return wanted is None or group_key(wanted) == group_key(actual)
