"""The positions on a date, each matched to a curve: the user's, or else reference contracts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Dates, Floats, Ints, repeated
from cdsrisk.book.index import IndexSwap
from cdsrisk.book.kinds import INSTRUMENTS
from cdsrisk.book.listing import Listing
from cdsrisk.book.trades import Trades, read_trades, trades_of
from cdsrisk.market.curves import AMBIGUOUS, in_default
from cdsrisk.market.history import History
from cdsrisk.market.quotes import latest_quotes, quoted_so_far
from cdsrisk.market.recoveries import assumed_recovery
from cdsrisk.pricing.dates import years_between
from cdsrisk.schemas.tenors import tenor_years
from cdsrisk.settings import Settings

REFERENCE_NOTIONAL = 10_000_000.0
REFERENCE_YEARS = (3, 5)

_NO_DATE = np.datetime64("NaT", "D")


def list_positions(
    history: History,
    as_of: np.datetime64,
    settings: Settings,
    held_on: np.datetime64 | None = None,
    positions: pd.DataFrame | None = None,
) -> Listing:
    """Every position traded by the date, ended ones too. `ok` means only that it is live and has a curve.

    With `held_on`, the positions that were open on that earlier day, as if none had been traded since.
    `positions` stands in for the input of that name.
    """
    if positions is not None:
        return _traded(history, read_trades(history, positions), as_of, settings, held_on)
    if len(history.inputs.positions):
        return _traded(history, trades_of(history), as_of, settings, held_on)
    return _reference_contracts(history, as_of, settings, held_on)


def payouts(
    history: History, held: Listing, as_of: np.datetime64, since: Dates, settings: Settings
) -> tuple[Dates, Floats, Bools]:
    """For contracts held `since` those days: the event by the date, its payout, and whether that is paid.

    A default known from a rating has no auction, so it is taken as paid when the contract would end.
    """
    triggers = history.events.triggers(as_of, held.entity, held.seniority, since)
    date = np.where(triggers.date <= held.maturity, triggers.date, _NO_DATE)
    payout, hit = np.full(len(held), np.nan), np.flatnonzero(~np.isnat(date))
    if len(hit):
        curve, row = held.history_curve[hit], np.clip(history.row(as_of), 0, len(history.dates) - 1)
        standard = assumed_recovery(history.inputs.entities, held.entity[hit], held.seniority[hit], settings)
        assumed = np.where(curve >= 0, history.recovery[row, curve], standard)
        recovery = np.where(np.isnan(triggers.recovery[hit]), assumed, triggers.recovery[hit])
        for place, rate in zip(hit[:, None], recovery[:, None], strict=True):
            one = held.take(place)
            payout[place] = INSTRUMENTS[one.kind[0]].on_default(one, rate, date[place[0]])
    paid = ~np.isnat(triggers.auction) if history.events.stated else held.maturity <= as_of
    return date, payout, paid & ~np.isnat(date)


def _traded(
    history: History, trades: Trades, as_of: np.datetime64, settings: Settings, held_on: np.datetime64 | None
) -> Listing:
    rows, closed = trades.on(as_of if held_on is None else held_on)
    if held_on is not None:
        rows = rows[~(closed <= held_on)]
        closed = np.full(len(rows), _NO_DATE)
    text = {name: values[rows] for name, values in trades.text.items()}
    found = trades.curves(history, as_of)[trades.reference[rows]]
    maturity, status = trades.dates["maturity"][rows], repeated("ok", len(rows))
    status[found < 0], status[found == AMBIGUOUS] = "no_quotes", "ambiguous_curve"
    held = Listing(
        id=text["position_id"],
        kind=trades.kind[rows],
        entity=text["entity"],
        book=text["book"],
        currency=text["currency"],
        seniority=text["seniority"],
        counterparty=text["counterparty"],
        notional=trades.notional[rows],
        coupon=trades.coupon[rows],
        maturity=maturity,
        years=years_between(as_of, maturity),
        trade_date=trades.dates["trade_date"][rows],
        upfront=trades.upfront[rows],
        effective=trades.dates["effective_date"][rows],
        tenor=repeated("", len(rows)),
        terms=np.full(len(rows), None, dtype=object),
        history_curve=np.maximum(found, -1),
        status=status,
        event_date=np.full(len(rows), _NO_DATE),
        payout=np.full(len(rows), np.nan),
    )
    for kind in np.unique(held.kind[held.kind > 0]):
        own = held.kind == kind
        given = trades.rows.iloc[rows[own]]
        held.put(own, INSTRUMENTS[kind].match(history, as_of, held.take(own), given, settings))
    curve = held.history_curve
    currency = np.where(curve >= 0, history.currency[curve], history.inputs.currency)
    held = replace(
        held,
        currency=np.where(held.currency == "", currency, held.currency),
        seniority=np.where(curve >= 0, history.seniority[curve], held.seniority),
    )

    event_date, payout, paid = payouts(history, held, as_of, trades.since[rows], settings)
    held.status[held.maturity <= as_of] = "matured"
    held.status[~np.isnat(event_date)], held.status[paid] = "defaulted", "settled"
    # A trade that leaves the file once it has matured or been paid out was not unwound.
    held.status[(closed <= as_of) & ~paid & ((closed <= held.maturity) | ~np.isnat(event_date))] = "closed"
    unwound = closed < event_date
    held.status[unwound] = "closed"
    held.event_date[~unwound], held.payout[~unwound] = event_date[~unwound], payout[~unwound]
    return held


def _reference_contracts(
    history: History, as_of: np.datetime64, settings: Settings, held_on: np.datetime64 | None
) -> Listing:
    """Each is sold at its tenor's last quote, on the date or on the day that it is `held_on`."""
    struck = as_of if held_on is None else held_on
    seen = quoted_so_far(history, struck)
    curves = np.flatnonzero(seen.any(axis=1))
    quotes = latest_quotes(history, struck, curves, settings)
    curve, tenor = np.nonzero(_reference_tenors(seen[curves][:, quotes.tenor_columns], quotes.tenors))
    tenors = np.array(quotes.tenors, dtype=object)
    ids = np.array(_contract_names(history, curves, curve, tenors[tenor].tolist()), dtype=object)
    order = np.argsort(ids, kind="stable")
    curve, tenor, found = curve[order], tenor[order], curves[curve[order]]
    last = history.last_quotes(history.row(struck), curves)[0][curve, quotes.tenor_columns[tenor]]
    blank, maturity = repeated("", len(ids)), quotes.maturities[tenor]
    held = Listing(
        id=ids[order],
        kind=np.zeros(len(ids), dtype=np.int64),
        entity=history.entity[found],
        book=blank,
        currency=history.currency[found],
        seniority=history.seniority[found],
        counterparty=blank,
        notional=np.full(len(ids), -REFERENCE_NOTIONAL),
        coupon=np.where(quotes.status[curve, tenor] == "ok", quotes.spreads[curve, tenor], last),
        maturity=maturity,
        years=quotes.nodes[tenor] - years_between(struck, as_of),
        trade_date=np.full(len(ids), _NO_DATE),
        upfront=np.full(len(ids), np.nan),
        effective=np.full(len(ids), _NO_DATE),
        tenor=tenors[tenor],
        terms=np.full(len(ids), None, dtype=object),
        history_curve=found,
        status=np.where(in_default(history, struck, curves)[curve], "defaulted", quotes.status[curve, tenor]),
        event_date=np.full(len(ids), _NO_DATE),
        payout=np.full(len(ids), np.nan),
    )
    if (indices := history.indices.holds(held.entity)).any():
        held.kind[indices] = INSTRUMENTS.index(IndexSwap)
        held.put(indices, IndexSwap.as_reference(history, as_of, held.take(indices), struck))
    if held_on is not None:
        live = held.status != "defaulted"
        since = np.full(live.sum(), held_on)
        held.event_date[live], held.payout[live], _ = payouts(
            history, held.take(live), as_of, since, settings
        )
        held.status[~np.isnat(held.event_date)] = "defaulted"
    return held


def _reference_tenors(quoted: Bools, tenors: tuple[str, ...]) -> Bools:
    """3Y and 5Y; for a curve quoted at neither, the tenor nearest 5Y, and the shorter of two as near."""
    years = np.array([tenor_years(tenor) for tenor in tenors])
    chosen: Bools = quoted & ((years == REFERENCE_YEARS[0]) | (years == REFERENCE_YEARS[1]))
    for curve in np.flatnonzero(~chosen.any(axis=1)):
        chosen[curve, np.where(quoted[curve], abs(years - REFERENCE_YEARS[1]), np.inf).argmin()] = True
    return chosen


def _contract_names(history: History, curves: Ints, curve: Ints, tenors: list[str]) -> list[str]:
    entities = history.entity[curves]
    repeats = entities[1:] == entities[:-1]
    several = np.append(repeats, False) | np.append(False, repeats)
    suffixes = [
        f" {history.currency[found]} {history.seniority[found]}" if qualified else ""
        for found, qualified in zip(curves, several, strict=False)
    ]
    return [f"{entities[c]} {tenor}{suffixes[c]}" for c, tenor in zip(curve.tolist(), tenors, strict=True)]
