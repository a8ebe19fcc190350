"""The kind of input that a file seems to be, for a file that is not in a workspace."""

from pathlib import Path

from cdsrisk.readers.cells import symbols
from cdsrisk.readers.cells.headings import describe, vendor_facts
from cdsrisk.readers.cells.numbers import looks_like_number
from cdsrisk.readers.context import Context
from cdsrisk.readers.grids.formats import load_grids
from cdsrisk.readers.tables.record_columns import heading_roles
from cdsrisk.readers.tables.row_kinds import Row
from cdsrisk.readers.vocabulary import table
from cdsrisk.settings.sources import Source

# The headings that mark each kind. The first that fits wins.
_MARKS = (
    ("positions", {"side", "notional"}),
    ("positions", {"entity", "notional", "maturity", "coupon_bp"}),
    ("credit_events", {"entity", "auction_date"}),
    ("volatilities", {"strike", "volatility"}),
    ("base_correlations", {"detachment", "correlation"}),
    ("base_correlations", {"tranche", "upfront_points"}),
    ("base_correlations", {"detachment", "upfront_points"}),
    ("bonds", {"coupon", "price"}),
    ("bonds", {"coupon", "yield"}),
    ("matrices", {"from_rating", "to_rating", "probability"}),
    ("entities", {"aliases"}),
    ("fx", {"date", "entity", "rate"}),
)


def guess_kind(path: Path, hints: Source | None, *, label: str) -> str:
    """By the headings. Anything that is not plainly another kind is quotes."""
    grids = load_grids(path, Context(label, "quotes", hints or Source(files=label)))
    top = [row[:80] for row in grids[0].take(slice(12)).rows()]
    return next(filter(None, map(_kind_of, top)), "quotes")


def _roles(row: Row, kind: str) -> set[str]:
    return {role.name for text in row for role in heading_roles(text, kind)}


def _names_currencies(row: Row) -> bool:
    """Whether most headings after the date's are currencies, or pairs of them."""
    names = [vendor_facts(text, "fx").get("entity", text) for text in row[1:] if text]
    codes = (symbols.currency_or_pair(name) or "" for name in names if len(name) > 2)
    known = [code for code in codes if {code[:3], code[-3:]} <= table("currency").keys()]
    return "date" in _roles(row[:1], "fx") and len(known) > len(names) / 2


def _kind_of(row: Row) -> str | None:
    quotes = _roles(row, "quotes")
    named = bool(quotes & {"entity", "ticker", "country"})
    spreads = any(describe(text, "quotes").get("field") in ("spread", "bid", "upfront") for text in row)
    if "basket_id" in _roles([text for text in row if "basket" in text.casefold()], "baskets"):
        return "baskets"
    if "event_date" in _roles([t for t in row if "date" not in _roles([t], "quotes")], "credit_events"):
        return "ratings" if "rating" in _roles(row, "ratings") else "credit_events"
    members = _roles(row, "indices")
    bare = not spreads and members <= {
        "index",
        "series",
        "entity",
        "ticker",
        "weight",
        "coupon_bp",
        "maturity",
    }
    listed = members & {"index", "weight"} and members & {"entity", "ticker"}
    if bare and listed and "notional" not in _roles(row, "positions"):
        return "indices"
    for kind, marks in _MARKS:
        if marks <= _roles(row, kind) and not (kind == "fx" and (named or "tenor" in quotes)):
            return kind
    if (
        not named
        and (_roles(row, "rates") & {"zero_rate", "discount_factor", "par_yield", "ois_rate", "swap_rate"})
        and "spread" not in quotes
    ):
        return "rates"
    if not named and not spreads and _names_currencies(row):
        return "fx"
    if not named and sum(bool(vendor_facts(text, "rates")) for text in row) > 4:
        return "rates"
    if len({symbols.notch(text) for text in row} - {None}) > 4 and not any(map(looks_like_number, row)):
        return "rating_spreads" if quotes & {"tenor", "maturity"} else "matrices"
    if "rating" in _roles(row, "ratings") and len(list(filter(None, row))) > 1:
        priced = spreads or any("tenor" in describe(text, "quotes") for text in row)
        return "ratings" if not priced else "quotes" if named else "rating_spreads"
    if named and not spreads and "date" not in quotes and quotes & {"sector", "region"}:
        return "entities"
    return "quotes" if spreads else None
