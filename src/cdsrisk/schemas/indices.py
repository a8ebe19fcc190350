"""Each index against its members."""

from cdsrisk.schemas.common import AS_OF, CURRENCY, FLAGS, STATUS, TENOR
from cdsrisk.schemas.table import Column, Table


def _figure(name: str, description: str) -> Column:
    return Column(name, "number", description, optional=True)


INDEX_VALUES = Table(
    "index_values",
    "Each quote of an index, beside its members' worth. Upfronts are the buyer's, on the surviving notional.",
    (
        AS_OF,
        Column("index", "text", "The index, as it is quoted."),
        CURRENCY,
        TENOR,
        Column(
            "series", "integer", "Of a standard index; for a generic name, the one on the run.", optional=True
        ),
        Column("version", "integer", "1, and 1 more for each default that has been settled.", minimum=1),
        Column("maturity", "date", "The last day of protection of the quoted contract."),
        Column("coupon_bp", "number", "The coupon that the upfronts go with.", minimum=0),
        Column("factor", "number", "The share of the original notional that is left.", minimum=0, maximum=1),
        Column("members", "integer", "How many listed members survive.", minimum=0),
        Column(
            "weight_without_curve", "number", "The share of the factor that has no member's curve.", minimum=0
        ),
        _figure("spread_bp", "The quoted spread."),
        _figure("upfront_points", "The quote as a clean upfront, in percent. The price is 100 less this."),
        _figure("intrinsic_spread_bp", "The members' protection over their annuity."),
        _figure("intrinsic_upfront_points", "The members' clean value at the index's coupon and maturity."),
        _figure("skew_points", "`upfront_points` less `intrinsic_upfront_points`."),
        _figure("skew_bp", "`spread_bp` less the quoted spread of the intrinsic upfront."),
        _figure(
            "skew_scale",
            "The factor on the members' hazard rates, up to this maturity, that removes the skew.",
        ),
        STATUS,
        FLAGS,
    ),
    key=("as_of", "index", "currency", "tenor"),
)

TABLES = (INDEX_VALUES,)
