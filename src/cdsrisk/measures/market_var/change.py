"""The day's change in VaR, split into what the market did and what trading did."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cdsrisk.book.holdings import Book, build_book, price_listing
from cdsrisk.market.history import History
from cdsrisk.market.quotes import quoted_days_before
from cdsrisk.measures.market_var.estimate import estimates
from cdsrisk.measures.market_var.tables import figure_rows
from cdsrisk.parallel import Mapper
from cdsrisk.settings import Settings

_KEY = ["scope", "name", "currency", "method", "horizon", "confidence"]


def change_rows(
    history: History, book: Book, var: pd.DataFrame, settings: Settings, mapper: Mapper
) -> pd.DataFrame:
    """`var` is today's. The day before is computed afresh, so the split needs no earlier run."""
    options, previous = settings.var, next(quoted_days_before(history, book.as_of), None)
    if previous is None:
        return pd.DataFrame()
    methods: Sequence[str] = options.daily_methods
    horizons: Sequence[str] = options.horizons
    if len(book.positions) > options.detail_limit:
        methods, horizons = [options.headline_method], [options.shortest_horizon]

    def figures(held: Book) -> pd.DataFrame:
        if not len(held.positions):
            return today.iloc[:0]
        found = estimates(history, held, settings, methods, horizons, mapper, detail=False)
        return pd.concat(map(figure_rows, found)).set_index(_KEY)

    wanted = (
        ~var["scope"].isin(("position", "entity"))
        & var["method"].isin(methods)
        & var["horizon"].isin(horizons)
    )
    today = var[wanted].set_index(_KEY)
    old_book = build_book(history, previous, settings)
    was, now = old_book.positions, book.positions
    terms = ("id", "entity", "book", "notional", *(("maturity", "coupon") if (now.tenor == "").any() else ()))
    traded = not all(np.array_equal(getattr(was, term), getattr(now, term)) for term in terms)
    before = figures(old_book)
    untraded = figures(_untraded(history, old_book, book, settings)) if traded else today
    return _split(before, untraded, today).assign(previous_date=previous)


def _untraded(history: History, old: Book, new: Book, settings: Settings) -> Book:
    """The old book's positions in the new book's market. A reference contract is struck afresh each day."""
    if len(history.inputs.positions):
        return build_book(history, new.as_of, settings, held_on=old.as_of)
    kept = new.positions.take(np.isin(new.positions.history_curve, old.positions.history_curve))
    return price_listing(history, new.as_of, kept, settings)


def _split(before: pd.DataFrame, untraded: pd.DataFrame, today: pd.DataFrame) -> pd.DataFrame:
    """A book that has no row on one side held nothing then, so its VaR there is a true zero."""
    rows = before.index.union(today.index)
    old, middle, new = (side["var"].reindex(rows, fill_value=0.0) for side in (before, untraded, today))
    status = pd.Series("ok", index=rows)
    for side in (untraded, before, today):
        reason = side["status"].reindex(rows, fill_value="ok")
        status = status.where(reason == "ok", reason)
    effects = {"market_effect": middle - old, "positions_effect": new - middle}
    return pd.DataFrame({"previous_var": old, **effects, "var": new, "status": status}).reset_index()
