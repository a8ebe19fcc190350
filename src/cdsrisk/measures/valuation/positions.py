"""What each position is worth, and how that moves with spreads, rates and recovery."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.holdings import Book
from cdsrisk.book.kinds import INSTRUMENTS
from cdsrisk.book.listing import Listing
from cdsrisk.book.notices import book_notices
from cdsrisk.book.positions import list_positions
from cdsrisk.book.rate_risk import ir01_by_tenor
from cdsrisk.market.discounting import RATE_TENORS
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.measures.results import Results, combine
from cdsrisk.measures.valuation.hazard_curves import hazard_curves
from cdsrisk.parallel import ALL_CORES, Mapper
from cdsrisk.schemas.flags import join_flags
from cdsrisk.schemas.valuation import CS01_BY_TENOR, IR01_BY_TENOR, VALUATIONS
from cdsrisk.settings import Settings

_RECOVERY_POINT = 0.01
_MONEY = ("mtm", "cs01", "ir01", "recovery01", "jump_to_default")


@dataclass(frozen=True, eq=False)
class _Sensitivities:
    """For the positions of one part of a book."""

    rows: Ints
    figures: dict[str, Floats]
    by_tenor: Floats
    adjusted: Bools
    """The negative-hazard policy acted on a bumped curve."""


def valuations(history: History, book: Book, settings: Settings, mapper: Mapper = ALL_CORES) -> Results:
    """`hazard_curves` for every quoted curve; `valuations` and `cs01_by_tenor` for the positions."""
    held = book.positions
    figures = {"jump_to_default": np.full(len(held), np.nan)}
    by_tenor, adjusted = np.zeros(book.depends.shape), np.zeros(len(held), dtype=bool)
    for part in mapper(_sensitivities, book.chunks(len(book.tenors) + 1)):
        by_tenor[part.rows], adjusted[part.rows] = part.by_tenor, part.adjusted
        for name, values in part.figures.items():
            figures.setdefault(name, np.full(len(held), np.nan))[part.rows] = values
    raised = {flag: shares > 0 for flag, shares in book.flagged.items()}
    raised |= {"adjusted_scenarios": adjusted & ~held.adjusted, "old_fx": held.old_fx}
    flags, listing = join_flags(raised, len(held)), list_positions(history, book.as_of, settings)
    rows = _terms(held).assign(mtm=held.value, fx_rate=held.fx, flags=flags, **figures)
    money = rows.columns.intersection(_MONEY)
    rows[money] = _without_noise(rows[money].to_numpy())
    ended = _terms(listing.take(listing.ended)).assign(flags="")
    own = Results(
        {
            VALUATIONS: pd.concat([rows, ended], ignore_index=True).assign(as_of=book.as_of),
            CS01_BY_TENOR: _tenor_rows(book, rows, _without_noise(by_tenor)),
            IR01_BY_TENOR: _rate_rows(book, rows)
            if "rates" in settings.var.factors
            else IR01_BY_TENOR.empty(),
        },
        tuple(book_notices(history, book, settings)),
    )
    return combine([hazard_curves(history, book.as_of, settings), own])


def _sensitivities(book: Book) -> _Sensitivities:
    held, today, count = book.positions, book.spreads[:, :, None], len(book.tenors)
    bumped, misfit = book.values(today + BASIS_POINT * np.hstack([np.eye(count), np.ones((count, 1))]))
    at_higher_rates, rate_misfit = book.values(today, rate_shift=BASIS_POINT)
    # A recovery within a point or two of 1 is moved down instead.
    direction = np.where(book.recovery < 1 - 2 * _RECOVERY_POINT, 1.0, -1.0)
    at_other_recovery, recovery_misfit = book.values(today, book.recovery + direction * _RECOVERY_POINT)
    figures = {
        "recovery": book.recovery[held.curve],
        "jump_to_default": held.jump_to_default.copy(),
        "cs01": bumped[:, count] - held.value,
        "ir01": at_higher_rates[:, 0] - held.value,
        "recovery01": direction[held.curve] * (at_other_recovery[:, 0] - held.value),
    }
    for instrument in book.instruments:
        for name, values in instrument.figures().items():
            figures.setdefault(name, np.full(len(held), np.nan))[instrument.rows] = values
    adjusted = misfit.any(axis=1) | rate_misfit[:, 0] | recovery_misfit[:, 0]
    return _Sensitivities(book.rows, figures, bumped[:, :count] - held.value[:, None], adjusted)


def _without_noise(amounts: Floats) -> Floats:
    """A contract at par shows 0, where the arithmetic leaves -1e-10 or -0."""
    return np.round(amounts, 7) + 0.0


def _terms(listing: Listing) -> pd.DataFrame:
    special = {
        row: listing.terms[row].columns for row in np.flatnonzero(listing.kind > 0) if listing.terms[row]
    }
    return pd.DataFrame(
        {
            "position_id": listing.id,
            "entity": listing.entity,
            "book": _or_null(listing.book),
            "currency": listing.currency,
            "seniority": _or_null(listing.seniority),
            "side": np.where(listing.notional > 0, "buy", "sell"),
            "notional": np.abs(listing.notional),
            "coupon_bp": listing.coupon / BASIS_POINT,
            "maturity": listing.maturity,
            "status": listing.status,
            "event_date": listing.event_date,
            "payout": listing.payout,
            "instrument": np.array([kind.name for kind in INSTRUMENTS], dtype=object)[listing.kind],
        }
    ).join(pd.DataFrame.from_dict(special, orient="index"))


def _or_null(text: Labels) -> pd.Series:
    return pd.Series(text, dtype="str").where(text != "")


def _tenor_rows(book: Book, rows: pd.DataFrame, by_tenor: Floats) -> pd.DataFrame:
    position, tenor = np.nonzero(book.depends)
    shared = rows[["position_id", "entity", "book", "currency", "seniority", "flags"]].iloc[position]
    tenors = np.array(book.tenors, dtype=object)[tenor]
    return shared.assign(as_of=book.as_of, tenor=tenors, cs01=by_tenor[position, tenor]).reset_index(
        drop=True
    )


def _rate_rows(book: Book, rows: pd.DataFrame) -> pd.DataFrame:
    ir01 = _without_noise(ir01_by_tenor(book))
    position, tenor = np.nonzero(ir01)
    shared = (
        rows[["position_id", "entity", "book", "currency", "flags"]].iloc[position].reset_index(drop=True)
    )
    return shared.assign(
        as_of=book.as_of, tenor=np.array(RATE_TENORS, dtype=object)[tenor], ir01=ir01[position, tenor]
    )
