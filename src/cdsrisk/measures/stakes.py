"""What a book has at stake on single entities. `issuer_risk` and most limits are sums of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Ints, Labels, repeated
from cdsrisk.book.groups import UNASSIGNED
from cdsrisk.book.holdings import Book
from cdsrisk.book.look_through import look_through
from cdsrisk.market.discounting import fx_rate
from cdsrisk.market.history import BASIS_POINT, History, one_spelling
from cdsrisk.market.per_history import per_history
from cdsrisk.measures.market_var.stress import stress_pnl
from cdsrisk.schemas.flags import join_flags
from cdsrisk.schemas.groups import group_key
from cdsrisk.settings import Settings

BASKET = "basket_only"
Figure = str | tuple[str, str]
"""`net_notional`, `cs01` or `jump_to_default`; or a scenario's P/L, of a `leg` or of its `whole` position."""


@dataclass(frozen=True, eq=False)
class Stakes:
    """An entry for each single name, each member of an index position, and each member of a basket.

    Amounts are in the reporting currency, or in the entry's own where that has no exchange rate.
    """

    as_of: np.datetime64
    currency: str
    """The reporting currency."""
    labels: Mapping[str, Labels]
    """`book`, `entity`, `currency`, `sector`, `rating`, `region` and `status`."""
    gross: Floats
    pool_size: Ints
    """1 for a real entity; else the number of an index's unknown members that the entry stands for."""
    figures: Mapping[Figure, Floats]
    """NaN where the entry has none. A pool's `jump_to_default` is that of one of its members."""
    flagged: Mapping[str, Bools]
    known: Mapping[str, Mapping[str, str]]
    """Each single entity, sector and region of the inputs, held or not, by its `group_key`."""

    def __add__(self, other: "Stakes") -> "Stakes":
        """With a later book's entries."""

        def flags(flag: str) -> Bools:
            return np.concatenate([s.flagged.get(flag, np.zeros(len(s.gross), bool)) for s in (self, other)])

        return replace(
            self,
            labels={name: np.append(values, other.labels[name]) for name, values in self.labels.items()},
            gross=np.append(self.gross, other.gross),
            pool_size=np.append(self.pool_size, other.pool_size),
            figures={name: np.append(values, other.figures[name]) for name, values in self.figures.items()},
            flagged={flag: flags(flag) for flag in {*self.flagged, *other.flagged}},
        )

    def grouped(self, chosen: Bools, *by: Labels) -> "Groups":
        """The chosen entries, gathered by some labels and by currency."""
        entries, key = np.flatnonzero(chosen), np.zeros(np.count_nonzero(chosen), dtype=np.int64)
        for labels in (*by, self.labels["currency"]):
            codes, distinct = pd.factorize(labels[entries], sort=True)
            key = key * len(distinct) + codes
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        return Groups(self, entries, group, entries[first])


@dataclass(frozen=True, eq=False)
class Groups:
    stakes: Stakes
    entries: Ints
    group: Ints
    """Of each of those entries."""
    first: Ints
    """An entry of each group."""

    def add(self, amounts: Floats | Bools) -> Floats:
        """NaN counts as 0."""
        return np.bincount(self.group, np.nan_to_num(amounts[self.entries]), len(self.first)).astype(
            np.float64
        )

    def sums(self, amounts: Floats) -> Floats:
        """NaN for a group in which no entry has the figure."""
        return np.where(self.add(~np.isnan(amounts)) > 0, self.add(amounts).round(7) + 0.0, np.nan)

    def coverage(self, has_figure: Bools) -> dict[str, Floats | Labels]:
        """`excluded_notional`, `status` and `flags`. Without a figure, the largest entry says why."""
        stakes, has_any = self.stakes, self.add(has_figure) > 0
        excluded, status = self.add(stakes.gross * ~has_figure), repeated("ok", len(self.first))
        without = np.flatnonzero(~has_any[self.group])
        without = without[
            np.argsort((stakes.gross * (stakes.labels["status"] != BASKET))[self.entries[without]])
        ]
        reasons = stakes.labels["status"][self.entries[without]]
        status[self.group[without]] = np.where(reasons == "ok", "insufficient_history", reasons)
        raised = {flag: self.add(mask & has_figure) > 0 for flag, mask in stakes.flagged.items()}
        flags = join_flags(raised | {"incomplete": has_any & (excluded > 0)}, len(status))
        return {"excluded_notional": excluded, "status": status, "flags": flags}


def find_stakes(history: History, book: Book, settings: Settings) -> Stakes:
    legs = look_through(history, book, settings)
    held = legs.positions
    pool_size = legs.through.pool_size if legs.through else np.ones(len(held), dtype=np.int64)
    bumped, _ = legs.values(legs.spreads[:, :, None] + BASIS_POINT)
    figures: dict[Figure, Floats] = {
        "net_notional": held.notional,
        "cs01": np.where(held.priced, bumped[:, 0] - held.value, np.nan),
        "jump_to_default": np.where(held.priced, held.jump_to_default / pool_size, np.nan),
    }
    if any(limit.measure == "stress_loss" for limit in settings.limits):
        figures |= _stressed(history, book, legs, settings)
    flagged = {flag: shares > 0 for flag, shares in legs.flagged.items()}
    flagged |= {"old_fx": held.old_fx, "quarantined_positions": np.full(len(held), book.lacks_positions)}
    labels = {"book": np.where(held.book == "", UNASSIGNED, held.book), "status": held.status}
    stakes = _stakes(history, book.as_of, held.entity, held.currency, np.abs(held.notional), labels, figures)
    stakes = replace(
        stakes, pool_size=pool_size, flagged={flag: mask for flag, mask in flagged.items() if mask.any()}
    )
    return stakes + _basket_members(history, stakes) if book.baskets else stakes


def _stressed(history: History, book: Book, legs: Book, settings: Settings) -> dict[Figure, Floats]:
    """A position such as a tranche is not the sum of its legs, so its own P/L stands on the first of them."""
    whole = stress_pnl(history, book, settings)
    by_leg = whole if legs is book else stress_pnl(history, legs, settings)
    parent = legs.through.parent if legs.through else np.arange(len(book.positions))
    first = np.diff(parent, prepend=-1) > 0
    return {
        **{("leg", name): pnl for name, pnl in by_leg.items()},
        **{("whole", name): pnl[parent] * first for name, pnl in whole.items()},
    }


def _basket_members(history: History, beside: Stakes) -> Stakes:
    """A basket belongs to no book, and has none of the figures."""
    rows = history.inputs.baskets.astype({"basket_id": "str", "entity": "str", "currency": "str"})
    terms = rows.groupby("basket_id")[["notional", "side", "currency", "maturity"]].transform("first")
    terms = terms[terms["notional"].notna() & terms["side"].notna() & ~(terms["maturity"] <= beside.as_of)]
    count = len(terms)
    return _stakes(
        history,
        beside.as_of,
        rows.loc[terms.index, "entity"].to_numpy(object),
        terms["currency"].fillna(beside.currency).to_numpy(object),
        terms["notional"].to_numpy(),
        {"book": repeated("", count), "status": np.full(count, BASKET, dtype=object)},
        dict.fromkeys(beside.figures, np.full(count, np.nan)),
    )


def _stakes(
    history: History,
    as_of: np.datetime64,
    entity: Labels,
    currency: Labels,
    gross: Floats,
    labels: Mapping[str, Labels],
    figures: Mapping[Figure, Floats],
) -> Stakes:
    code, codes = pd.factorize(currency)
    rate = np.array([fx_rate(history, as_of, each) for each in codes], dtype=np.float64)[code]
    shared, rate = np.where(np.isnan(rate), currency, history.inputs.currency), np.nan_to_num(rate, nan=1.0)
    (name, names), (described, known) = pd.factorize(entity), _described(history)
    groups = {
        group: np.array([by_entity.get(each, "") for each in names], dtype=object)[name]
        for group, by_entity in described.items()
    }
    return Stakes(
        as_of=as_of,
        currency=history.inputs.currency,
        labels={
            **labels,
            **groups,
            "entity": entity,
            "currency": shared,
            "rating": history.ratings.on(as_of, names)[name],
        },
        gross=gross * rate,
        pool_size=np.ones(len(gross), dtype=np.int64),
        figures={figure: amounts * rate for figure, amounts in figures.items()},
        flagged={},
        known=known,
    )


@per_history
def _described(history: History) -> tuple[dict[str, dict[str, str]], dict[str, dict[str, str]]]:
    """Each entity's sector and region, and `Stakes.known`."""
    rows = history.inputs.entities
    described = {
        g: dict(zip(rows["entity"], one_spelling(rows[g]), strict=True)) for g in ("sector", "region")
    }
    names = {group: set(labels.values()) for group, labels in described.items()}
    entities = np.array([*rows["entity"], *history.entity], dtype=object)
    names["entity"] = set(entities[~history.indices.holds(entities)])
    return described, {
        group: {group_key(name): name for name in sorted(found)} for group, found in names.items()
    }
