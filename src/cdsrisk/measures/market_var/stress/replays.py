"""A range of history, replayed on today's spreads."""

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.book.holdings import Book
from cdsrisk.market.changes import like_for_like
from cdsrisk.market.history import History
from cdsrisk.market.quotes import latest_quotes
from cdsrisk.market_risk.changes import fill_tenors
from cdsrisk.measures.market_var.peers import universe_on
from cdsrisk.measures.market_var.stress.scenario import Scenario
from cdsrisk.settings import Settings
from cdsrisk.settings.var import Replay


def replayed(history: History, book: Book, replay: Replay, settings: Settings) -> Scenario:
    start, end = np.datetime64(replay.start), np.datetime64(replay.end)
    columns: dict[str, object] = {
        "scenario": replay.name,
        "kind": "replay",
        "start_date": start,
        "end_date": end,
    }
    survives = np.full(len(book.curves), np.nan)
    if end > book.as_of:
        return Scenario(columns, np.full(book.spreads.shape, np.nan), survives)
    opening, closing = (_last_quotes(history, date, settings) for date in (start, end))
    ratios, unrolled = like_for_like(history, history.row(end), history.row(start), np.arange(len(closing)))
    closing *= ratios
    growth = closing / opening - 1
    relative = settings.var.shocks == "relative"
    own = (growth if relative else closing - opening)[book.curves][:, book.tenor_columns]
    moving = book.spreads * book.moving
    moves = fill_tenors(own[:, :, None], book.tenor_years)[:, :, 0] * (moving if relative else 1)
    lacking = np.isnan(own).all(axis=1)
    universe = universe_on(history, book.as_of)
    peers = growth[universe.curves, universe.tenors]
    for curve in np.flatnonzero(lacking & settings.var.proxies):
        if group := next(universe.groups(book.curves[curve], ~np.isnan(peers)), None):
            moves[curve] = np.median(peers[group[1]]) * moving[curve]
    flagged = {
        "proxied": lacking,
        "filled_tenor": ~lacking & (np.isnan(own) & book.needed).any(axis=1),
        "roll": (unrolled[book.curves][:, book.tenor_columns] & ~np.isnan(own) & book.needed).any(axis=1),
        "stale": ((own == 0) & book.needed).any(axis=1),
    }
    shocks = {factor: np.nan_to_num(factor.change(start, end)).reshape(1) for factor in book.factors}
    return Scenario(columns, moves, survives, flagged, shocks)


def _last_quotes(history: History, date: np.datetime64, settings: Settings) -> Floats:
    """Shaped (curve, tenor) as the history is: the latest quote that is not too old on the date."""
    quotes = latest_quotes(history, date, np.arange(len(history.entity)), settings)
    latest = np.full(history.first_row.shape, np.nan)
    latest[:, quotes.tenor_columns] = quotes.spreads
    # A series of an index has a past before its first quote.
    row, unborn = history.row(date), history.first_row > history.row(date)
    for earlier in range(max(row - settings.market.max_quote_age_days, 0), min(row + 1, len(history.dates))):
        np.copyto(latest, history.spreads[earlier], where=unborn & ~np.isnan(history.spreads[earlier]))
    return latest
