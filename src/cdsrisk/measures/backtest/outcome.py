"""What a book made over a period: from each position's last mark to its closing one, with time held still."""

from dataclasses import dataclass, replace

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.holdings import Book, price_listing
from cdsrisk.book.positions import payouts
from cdsrisk.book.scopes import Scopes
from cdsrisk.market.closes import is_holiday, weekdays
from cdsrisk.market.discounting import discount_curve, fx_factor
from cdsrisk.market.history import History
from cdsrisk.market.quotes import Quotes, latest_quotes
from cdsrisk.market.rolls import last_roll, own_ratios, roll_ratios
from cdsrisk.measures.market_var.coverage import by_position
from cdsrisk.pricing.dates import standard_maturities, years_between
from cdsrisk.settings import Settings

_NOISE = 1e-11
"""As a share of notional: what the arithmetic leaves of an unchanged value."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """By position."""

    pnl: Floats
    """In its own currency; 0 for one that has never had a mark."""
    converted: Floats
    """For sums: with the effect of its exchange rate where that is a risk factor, at the opening rate."""
    marked: Bools
    """It has a new mark: a quote made in the period, or a credit event."""
    closed: Bools
    """That mark is of the period's last day, or only holidays have passed since."""
    shut: Bools
    """By weekday of the period: it is a holiday."""
    unrolled: Bools
    """Its P/L has the step of a roll in it."""
    defaulted: Bools
    priced: Bools

    def of_rows(self, scopes: Scopes, included: Bools) -> dict[str, Floats | Labels | Bools]:
        """Each row's `pnl`, `excluded_pnl` and `status`, and its flags.

        A priced position that the forecast leaves out is left out of the P/L too. One whose quotes had
        stopped, or that had defaulted, is not: its whole move counts when it has a mark again.
        """
        left_out = self.priced & ~included
        own, summed = (
            np.column_stack([pnl * ~left_out, pnl * left_out]) for pnl in (self.pnl, self.converted)
        )
        alone, forecast = scopes.scope == "position", scopes.status == "ok"
        pnl, excluded = np.where(alone[:, None], scopes.members @ own, scopes.members @ summed).T
        masks = (self.marked & ~left_out, self.marked, included & ~self.closed, included & self.unrolled)
        counted, marked, unclosed, unrolled = (scopes.members @ np.column_stack(masks).astype(float)).T > 0
        known = np.where(forecast, counted, marked)
        return {
            "pnl": np.where(known, np.where(forecast, pnl, pnl + excluded), np.nan),
            "excluded_pnl": np.where(forecast, excluded, 0.0),
            "status": np.where(known, "ok", "holiday" if self.shut.all() else "no_close").astype(object),
            "partial_close": known & unclosed,
            "roll": known & unrolled,
        }


def outcome_of(history: History, book: Book, end: np.datetime64, settings: Settings) -> Outcome:
    opening, held = book, book.positions
    if (held.status == "no_recent_quote").any():
        opening = price_listing(history, book.as_of, held, settings, last_marks=True)
    first, last = history.row(book.as_of), history.row(end)
    quotes = latest_quotes(history, end, opening.curves, settings, last_marks=True)
    fresh = ~np.isnan(quotes.spreads) & (quotes.age < last - first)
    pnl, unrolled = _market_pnl(history, opening, quotes, fresh, end, settings)

    # A reference contract is its tenor, and is worth nothing at that tenor's last quote.
    live, reference = opening.positions.priced, held.tenor != ""
    mark = np.where(reference, 0.0, np.nan_to_num(opening.positions.value))
    tenor = _nearest_tenor(opening, quotes)
    age = by_position(opening, quotes.age)[np.arange(len(held)), tenor]
    quoted = live & by_position(opening, fresh)[np.arange(len(held)), tenor]
    pnl = np.where(reference, np.where(quoted, pnl + np.nan_to_num(opening.positions.value), 0.0), pnl)

    triggered = ~np.isnat(held.event_date)
    exposed = triggered | (held.status != "defaulted")
    since = np.where(triggered, held.event_date, book.as_of)
    event, payout, _ = payouts(history, held, end, since, settings)
    paid = exposed & ~np.isnat(event)
    pnl = np.where(paid, payout - mark, pnl)

    holidays = is_holiday(weekdays(history, first + 1, last), settings)
    closure = int(np.argmin(np.append(holidays[::-1], False)))
    converted = pnl.copy()
    for code in set(held.currency) if "fx" in settings.var.factors else ():
        if factor := fx_factor(history, code):
            growth = np.nan_to_num(np.expm1(factor.change(book.as_of, end)))
            converted += (held.currency == code) * (mark + pnl) * growth
    for amounts in (pnl, converted):
        amounts[abs(amounts) <= _NOISE * abs(held.notional)] = 0
    return Outcome(
        pnl=pnl,
        converted=converted,
        marked=quoted | (abs(converted) > 0) | paid & ~triggered,
        closed=paid | live & (age <= closure),
        shut=holidays,
        unrolled=by_position(opening, unrolled) & ~paid,
        defaulted=paid,
        priced=held.priced,
    )


def _market_pnl(
    history: History, book: Book, quotes: Quotes, fresh: Bools, end: np.datetime64, settings: Settings
) -> tuple[Floats, Bools]:
    """Each position's P/L, and by curve whether a roll's step is left in it.

    Each closing quote stands at its own maturity, so a roll moves no value. A curve is flat up to its
    shortest quote, however, so a position there takes the closing curve read at the opening maturities.
    """
    held, spreads = book.positions, quotes.spreads.copy()
    quoted, unrolled = ~np.isnan(spreads), np.zeros(len(spreads), dtype=bool)
    if not held.priced.any():
        return np.zeros(len(held)), unrolled
    count, rolling = quoted.sum(axis=1), history.rolling[book.curves]
    rolled = last_roll(history, end) != last_roll(history, book.as_of)
    still = by_position(book, (count == 0) | ~fresh.any(axis=1) & rolling & rolled)
    spreads[count == 0, -1] = np.nanmax(book.spreads[count == 0], axis=1, initial=0)

    terms, cash = held.terms.copy(), np.zeros(len(held))
    for instrument in book.instruments:
        terms[instrument.rows], cash[instrument.rows] = instrument.at_close(history, end, settings)
    closing = replace(book, positions=replace(held, terms=terms))
    if "rates" in settings.var.factors:
        closing = replace(
            closing, discounts={c: discount_curve(history, end, c, settings) for c in book.discounts}
        )
    still |= "spread" not in settings.var.factors
    unquoted = closing.pnl(closing.spreads[:, :, None]).pnl[:, 0] if still.any() else np.zeros(len(held))
    if still.all():
        return unquoted + cash, unrolled

    nodes = quotes.nodes if book.market.pricer == "flat" else years_between(book.as_of, quotes.maturities)
    closing = replace(
        closing, tenors=quotes.tenors, tenor_columns=quotes.tenor_columns, recovery=quotes.recovery
    )
    pnl = replace(closing, nodes=nodes, spreads=spreads).pnl(spreads[:, :, None]).pnl[:, 0]
    if rolled:
        whole = np.full((len(spreads), len(history.tenors)), np.nan)
        whole[:, quotes.tenor_columns] = quotes.spreads
        ratios = own_ratios(history, end, book.as_of, whole)
        ratios[count == 1] = roll_ratios(history, history.row(end), book.as_of, book.curves[count == 1])
        ratios = ratios[:, quotes.tenor_columns]
        unrolled[:] = (np.isnan(ratios) & fresh).any(axis=1)
        earlier = years_between(book.as_of, standard_maturities(book.as_of, quotes.tenors))
        usable = quoted & (earlier > 0) & (earlier < np.append(earlier[1:], np.inf))
        read = np.where(usable, spreads * np.nan_to_num(ratios, nan=1.0), np.nan)
        flat_to = np.where(count == 1, np.inf, np.where(quoted, nodes, np.inf).min(axis=1))
        flat = held.years < by_position(book, np.where(usable.any(axis=1) & rolling, flat_to, 0))
        read[~usable.any(axis=1), -1] = np.nanmax(spreads[~usable.any(axis=1)], axis=1, initial=0)
        pnl[flat] = replace(closing, nodes=earlier, spreads=read).pnl(read[:, :, None]).pnl[flat, 0]
    return np.where(still, unquoted, pnl) + cash, unrolled


def _nearest_tenor(book: Book, quotes: Quotes) -> Ints:
    """For each position, its own tenor, or else the closing one nearest its maturity."""
    held, standing = book.positions, by_position(book, ~np.isnan(quotes.spreads))
    distance = np.where(standing, np.abs(quotes.nodes - held.years[:, None]), np.inf)
    nearest: Ints = distance.argmin(axis=1)
    for place, tenor in enumerate(quotes.tenors if (held.tenor != "").any() else ()):
        nearest[held.tenor == tenor] = place
    return nearest
