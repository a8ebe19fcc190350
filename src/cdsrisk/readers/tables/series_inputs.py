"""The kinds of input that are series of values, and so may be laid out long or wide."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shape:
    values: tuple[str, ...]
    """The fields that make an observation. A column that names none holds the first."""
    plain_heading: str
    """The heading of the values in the plain form."""
    required: tuple[str, ...]
    """The keys without which a value means nothing."""
    optional: tuple[str, ...] = ()
    shared: tuple[str, ...] = ()
    """Fields of which one column may serve several series, as a recovery rate serves every tenor."""
    subject: str = "entity"
    """What a series is of, as the user knows it. Within the reader that key is always `entity`."""
    carried: tuple[str, ...] = ()
    """Columns that describe the entity, not the observation."""
    broad: tuple[str, ...] = ()
    """Fields that give way to another in the same heading, as `swap` does in `SOFR swap`."""

    @property
    def keys(self) -> tuple[str, ...]:
        return (*self.required, *self.optional)


SHAPES = {
    "quotes": Shape(
        values=("spread", "bid", "ask", "upfront", "price_per_100"),
        plain_heading="spread_bp",
        required=("date", "entity", "tenor"),
        optional=("currency", "seniority", "doc_clause", "unit", "quote_type"),
        shared=("recovery", "coupon"),
        carried=("ticker", "rating", "sector", "region"),
    ),
    "ratings": Shape(
        values=("rating",), plain_heading="rating", required=("date", "entity"), optional=("agency",)
    ),
    "rates": Shape(
        values=("rate", "discount_factor", "zero_rate", "par_yield", "ois_rate", "swap_rate", "deposit_rate"),
        plain_heading="zero_rate",
        required=("date", "tenor"),
        optional=("maturity", "currency", "unit"),
        broad=("swap_rate",),
    ),
    "fx": Shape(
        values=("rate",),
        plain_heading="rate",
        required=("date", "entity"),
        optional=("quote_currency",),
        subject="currency",
    ),
    "rating_spreads": Shape(
        values=("spread",),
        plain_heading="spread_bp",
        required=("entity", "tenor"),
        optional=("date", "unit"),
        subject="rating",
    ),
}
