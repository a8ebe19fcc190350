"""What each position is worth, and how that moves with spreads, rates and recovery."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.holdings import Book
from cdsrisk.book.positions import Listing, list_positions
from cdsrisk.book.scopes import join_flags
from cdsrisk.market.discounting import fx_notices, rate_notices
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.measures.results import Results, combine
from cdsrisk.measures.valuation.hazard_curves import hazard_curves, some_of
from cdsrisk.parallel import ALL_CORES, Mapper
from cdsrisk.pricing.dates import COUPON_YEAR, days_accrued
from cdsrisk.schemas.notice import Notice
from cdsrisk.schemas.valuation import CS01_BY_TENOR, VALUATIONS
from cdsrisk.settings import Settings

_RECOVERY_POINT = 0.01
_MONEY = ("mtm", "cs01", "ir01", "recovery01", "jump_to_default")
_REMEDIES = {
    "no_quotes": "No quotes match their entity and seniority. Add some, or an alias in inputs/entities.",
    "no_recent_quote": "Their last quotes are older than `market.max_quote_age_days`.",
    "ambiguous_curve": "Several curves match. Give each position a quoted currency and seniority.",
    "defaulted": "Their entities have defaulted.",
    "expired_tenor": "The only quoted contracts have expired. Add a longer tenor.",
}
_REJECTED = "No hazard rates fit their curves, and `market.negative_hazard` is `reject`."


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
    figures: dict[str, Floats] = {}
    by_tenor, adjusted = np.zeros(book.depends.shape), np.zeros(len(held), dtype=bool)
    for part in mapper(_sensitivities, book.chunks(len(book.tenors) + 1)):
        by_tenor[part.rows], adjusted[part.rows] = part.by_tenor, part.adjusted
        for name, values in part.figures.items():
            figures.setdefault(name, np.full(len(held), np.nan))[part.rows] = values
    cautions = {"adjusted_scenarios": adjusted & ~held.adjusted, "extrapolated": _extrapolated(book)}
    flags = join_flags(held.cautions | cautions, len(held))
    listing, _, _ = list_positions(history, book.as_of, settings)
    rows = _terms(held).assign(
        mtm=held.value, jump_to_default=held.jump_to_default, fx_rate=held.fx, flags=flags, **figures
    )
    money = rows.columns.intersection(_MONEY)
    rows[money] = _without_noise(rows[money].to_numpy())
    ended = _terms(listing.take(listing.ended)).assign(flags="")
    own = Results(
        {
            VALUATIONS: pd.concat([rows, ended], ignore_index=True).assign(as_of=book.as_of),
            CS01_BY_TENOR: _tenor_rows(book, rows, _without_noise(by_tenor)),
        },
        (
            *_position_notices(book),
            *rate_notices(history, book.as_of, book.discounts, settings),
            *fx_notices(history, book.as_of, held.currency, settings),
        ),
    )
    return combine([hazard_curves(history, book.as_of, settings), own])


def _sensitivities(book: Book) -> _Sensitivities:
    held, today, count = book.positions, book.spreads[:, :, None], len(book.tenors)
    bumped, misfit = book.values(today + BASIS_POINT * np.hstack([np.eye(count), np.ones((count, 1))]))
    at_higher_rates, rate_misfit = book.values(today, rate_shift=BASIS_POINT)
    # A recovery within a point or two of 1 is moved down instead.
    direction = np.where(book.recovery < 1 - 2 * _RECOVERY_POINT, 1.0, -1.0)
    at_other_recovery, recovery_misfit = book.values(today, book.recovery + direction * _RECOVERY_POINT)
    protection = _unit_value(book, coupon=0.0)
    annuity = protection - _unit_value(book, coupon=1.0)
    days = days_accrued(book.as_of, held.maturity) if book.market.pricer == "isda" else 0
    par_spread = np.divide(protection, annuity, out=np.full(len(held), np.nan), where=annuity > 0)
    figures = {
        "recovery": book.recovery[held.curve],
        "par_spread_bp": par_spread / BASIS_POINT,
        "accrued": 0.0 - held.notional * held.coupon * days / COUPON_YEAR,
        "rpv01": annuity,
        "cs01": bumped[:, count] - held.value,
        "ir01": at_higher_rates[:, 0] - held.value,
        "recovery01": direction[held.curve] * (at_other_recovery[:, 0] - held.value),
    }
    adjusted = misfit.any(axis=1) | rate_misfit[:, 0] | recovery_misfit[:, 0]
    return _Sensitivities(book.rows, figures, bumped[:, :count] - held.value[:, None], adjusted)


def _without_noise(amounts: Floats) -> Floats:
    """A contract at par shows 0, where the arithmetic leaves -1e-10 or -0."""
    return np.round(amounts, 7) + 0.0


def _unit_value(book: Book, coupon: float) -> Floats:
    """The value of each position if it bought a notional of 1 at this coupon."""
    ones = np.ones(len(book.positions))
    unit = replace(book, positions=replace(book.positions, notional=ones, coupon=coupon * ones))
    return unit.values(book.spreads[:, :, None])[0][:, 0]


def _extrapolated(book: Book) -> Bools:
    """The position matures after its curve's longest quote."""
    longest = np.where(np.isnan(book.spreads), 0, book.nodes).max(axis=1, initial=0)
    return book.positions.years > np.append(longest, np.inf)[book.positions.curve]


def _terms(listing: Listing) -> pd.DataFrame:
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
        }
    )


def _or_null(text: Labels) -> pd.Series:
    return pd.Series(text, dtype="str").where(text != "")


def _tenor_rows(book: Book, rows: pd.DataFrame, by_tenor: Floats) -> pd.DataFrame:
    position, tenor = np.nonzero(book.depends)
    shared = rows[["position_id", "entity", "book", "currency", "seniority", "flags"]].iloc[position]
    tenors = np.array(book.tenors, dtype=object)[tenor]
    return shared.assign(as_of=book.as_of, tenor=tenors, cs01=by_tenor[position, tenor]).reset_index(
        drop=True
    )


def _position_notices(book: Book) -> Iterator[Notice]:
    held = book.positions
    if not len(held):
        message = f"No position is held on {book.as_of}. Check the dates in inputs/positions."
        yield Notice(VALUATIONS.name, message, "warning")
    for status in sorted(set(held.status) - {"ok"}):
        ids = held.id[held.status == status]
        yield Notice(
            VALUATIONS.name,
            f"Positions with the status `{status}` are not priced, and totals leave them out: "
            f"{len(ids):,} of {len(held):,} ({some_of(ids)}). {_REMEDIES.get(status, _REJECTED)}",
            "info" if status == "defaulted" else "warning",
        )
    if held.proxied.any():
        yield Notice(
            VALUATIONS.name,
            f"Positions in a currency that their entity is not quoted in ({some_of(held.id[held.proxied])}) "
            "use its spreads in another, and are flagged `proxied`. Add quotes in their currency.",
            "warning",
        )
