"""The positions on a date, each matched to a curve: the user's, or else reference contracts."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Dates, Floats, Ints, Labels
from cdsrisk.book.kinds import INSTRUMENTS
from cdsrisk.market.curves import AMBIGUOUS, MarketCurves, find_curves, market_curves
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.market.per_history import per_history
from cdsrisk.market.quotes import quoted_so_far
from cdsrisk.pricing.dates import years_between
from cdsrisk.schemas.grades import DEFAULT
from cdsrisk.schemas.tenors import tenor_years
from cdsrisk.settings import Settings

REFERENCE_NOTIONAL = 10_000_000.0
REFERENCE_YEARS = (3, 5)


@dataclass(frozen=True, eq=False)
class Listing:
    """An array for each term of the positions, sorted by id. Text that is not given is empty."""

    id: Labels
    kind: Ints
    """Its place among the `INSTRUMENTS`."""
    entity: Labels
    book: Labels
    currency: Labels
    seniority: Labels
    counterparty: Labels
    notional: Floats
    """Positive for bought protection."""
    coupon: Floats
    """NaN for a reference contract without a quote."""
    maturity: Dates
    years: Floats
    """The life left."""
    history_curve: Ints
    """The position's curve in the history; -1 if it has none."""
    status: Labels
    """`ok`, or why the position cannot be priced."""

    def __len__(self) -> int:
        return len(self.id)

    @property
    def priced(self) -> Bools:
        priced: Bools = self.status == "ok"
        return priced

    @property
    def ended(self) -> Bools:
        ended: Bools = (self.status == "closed") | (self.status == "matured")
        return ended

    @property
    def is_swap(self) -> Bools:
        is_swap: Bools = np.array([instrument.is_swap for instrument in INSTRUMENTS])[self.kind]
        return is_swap

    def take(self, rows: Ints | Bools) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))


def list_positions(
    history: History, as_of: np.datetime64, settings: Settings
) -> tuple[Listing, Ints, MarketCurves]:
    """Every position traded by the date, ended ones too; the curves of those still held; and their market."""
    if len(history.inputs.positions):
        return _traded(history, as_of, settings)
    return _reference_contracts(history, as_of, settings)


def _reference_contracts(
    history: History, as_of: np.datetime64, settings: Settings
) -> tuple[Listing, Ints, MarketCurves]:
    seen = quoted_so_far(history, as_of)
    curves = np.flatnonzero(seen.any(axis=1))
    market = market_curves(history, as_of, curves, settings)
    quotes = market.quotes
    curve, tenor = np.nonzero(_reference_tenors(seen[curves][:, quotes.tenor_columns], quotes.tenors))
    ids = np.array(_contract_names(history, curves, curve, [quotes.tenors[t] for t in tenor]), dtype=object)
    order = np.argsort(ids, kind="stable")
    curve, tenor, found = curve[order], tenor[order], curves[curve[order]]
    blank = np.full(len(ids), "", dtype=object)
    listing = Listing(
        id=ids[order],
        kind=np.zeros(len(ids), dtype=np.int64),
        entity=history.entity[found],
        book=blank,
        currency=history.currency[found],
        seniority=history.seniority[found],
        counterparty=blank,
        notional=np.full(len(ids), -REFERENCE_NOTIONAL),
        coupon=quotes.spreads[curve, tenor],
        maturity=quotes.maturities[tenor],
        years=quotes.nodes[tenor],
        history_curve=found,
        status=np.where(market.usable[curve], quotes.status[curve, tenor], market.status[curve]),
    )
    return listing, curves, market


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


@dataclass(frozen=True, eq=False)
class _Trades:
    """The positions input as arrays, sorted by id."""

    kind: Ints
    text: dict[str, Labels]
    dates: dict[str, Dates]
    notional: Floats
    coupon: Floats
    references: list[tuple[str, str, str]]
    """Each distinct entity, currency and seniority."""
    reference: Ints


@per_history
def _trades(history: History) -> _Trades:
    frame = history.inputs.positions
    frame = frame.iloc[np.argsort(frame["position_id"].to_numpy(object), kind="stable")]
    names = ("position_id", "entity", "side", "book", "currency", "seniority", "counterparty")
    text = {name: frame[name].astype("str").fillna("").to_numpy(object) for name in names}
    reference, references = pd.MultiIndex.from_arrays(
        [text["entity"], text["currency"], text["seniority"]]
    ).factorize()
    kind = np.zeros(len(frame), dtype=np.int64)
    for number, instrument in enumerate(INSTRUMENTS):
        kind[instrument.claims(history, frame)] = number
    return _Trades(
        kind=kind,
        text=text,
        dates={
            name: frame[name].to_numpy().astype("datetime64[D]")
            for name in ("maturity", "trade_date", "close_date")
        },
        notional=np.where(text["side"] == "buy", 1, -1) * frame["notional"].to_numpy(),
        coupon=frame["coupon_bp"].to_numpy() * BASIS_POINT,
        references=list(references),
        reference=reference,
    )


def _traded(history: History, as_of: np.datetime64, settings: Settings) -> tuple[Listing, Ints, MarketCurves]:
    trades = _trades(history)
    rows = np.flatnonzero(~(trades.dates["trade_date"] > as_of))
    text = {name: values[rows] for name, values in trades.text.items()}
    maturity, traded, closed = (trades.dates[name][rows] for name in ("maturity", "trade_date", "close_date"))
    found = find_curves(history, as_of, trades.references)[trades.reference[rows]]
    matched = found >= 0
    live = matched & (maturity > as_of) & ~(closed <= as_of)
    curves = np.unique(found[live])
    market = market_curves(history, as_of, curves, settings)

    status = np.where(found == AMBIGUOUS, "ambiguous_curve", "no_quotes").astype(object)
    status[live] = market.status[np.searchsorted(curves, found[live])]
    # A default ends the contracts that were running, even if the name is later rated again.
    triggered = history.ratings.last_default(as_of, text["entity"]) >= traded
    status[triggered | (history.ratings.on(as_of, text["entity"]) == DEFAULT)] = "defaulted"
    status[maturity <= as_of] = "matured"
    status[(closed <= as_of) & (closed <= maturity)] = "closed"

    curve = np.where(matched, found, -1)
    currency = np.where(matched, history.currency[curve], history.inputs.currency)
    listing = Listing(
        id=text["position_id"],
        kind=trades.kind[rows],
        entity=text["entity"],
        book=text["book"],
        currency=np.where(text["currency"] == "", currency, text["currency"]),
        seniority=np.where(matched, history.seniority[curve], text["seniority"]),
        counterparty=text["counterparty"],
        notional=trades.notional[rows],
        coupon=trades.coupon[rows],
        maturity=maturity,
        years=years_between(as_of, maturity),
        history_curve=curve,
        status=status,
    )
    return listing, curves, market
