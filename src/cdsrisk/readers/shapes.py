"""The kinds of input that are series of values, and so may be laid out long or wide."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shape:
    values: tuple[str, ...]
    """The fields that make an observation. A column that names none holds the first."""
    required: tuple[str, ...]
    """The keys without which a value means nothing."""
    optional: tuple[str, ...] = ()
    shared: tuple[str, ...] = ()
    """Fields of which one column may serve several series, as a recovery rate serves every tenor."""
    carried: tuple[str, ...] = ()
    """Columns that describe the entity, not the observation."""

    @property
    def keys(self) -> tuple[str, ...]:
        return (*self.required, *self.optional)


# `entity` is whatever a series is of: a name, a currency pair or a rating.
SHAPES = {
    "quotes": Shape(
        values=("spread", "bid", "ask", "upfront"),
        required=("date", "entity", "tenor"),
        optional=("currency", "seniority", "doc_clause", "unit"),
        shared=("recovery", "coupon"),
        carried=("ticker", "rating", "sector", "region"),
    ),
    "ratings": Shape(values=("rating",), required=("date", "entity"), optional=("agency",)),
    "rates": Shape(
        values=("rate", "discount_factor", "zero_rate", "par_yield", "ois_rate"),
        required=("date", "tenor"),
        optional=("maturity", "currency", "unit"),
    ),
    "fx": Shape(values=("rate",), required=("date", "entity"), optional=("quote_currency",)),
    "rating_spreads": Shape(values=("spread",), required=("entity", "tenor"), optional=("date", "unit")),
}
