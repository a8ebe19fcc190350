"""Each index against its members."""

from cdsrisk.reports import cells
from cdsrisk.reports.blocks import Grid, Panel
from cdsrisk.reports.published import Published, shows


@shows(
    "indices",
    "Indices",
    "The intrinsic value is what the members are worth on their own curves. The skew is the quote less "
    "that: where it is positive, protection on the index is dearer than on its members.",
    ("index_values",),
    related=("indices",),
)
def section(data: Published) -> list[Panel]:
    rows = data.read("index_values").sort_values(["index", "maturity"])
    columns = {
        "Index": cells.text(rows["index"]),
        "Maturity": cells.dates(rows["maturity"]),
        "Ccy": cells.text(rows["currency"]),
        "Version": cells.numbers(rows["version"]),
        "Factor": cells.numbers(rows["factor"], 4),
        "Members": cells.numbers(rows["members"]),
        "Quoted, bp": cells.numbers(rows["spread_bp"], 1, rows["status"]),
        "Intrinsic, bp": cells.numbers(rows["intrinsic_spread_bp"], 1, rows["status"]),
        "Upfront, points": cells.numbers(rows["upfront_points"], 3),
        "Intrinsic, points": cells.numbers(rows["intrinsic_upfront_points"], 3),
        "Skew, points": cells.numbers(rows["skew_points"], 3),
        "Skew, bp": cells.numbers(rows["skew_bp"], 1),
        "Weight without a curve": cells.percents(rows["weight_without_curve"]),
        "Flags": cells.tags(rows["flags"]),
    }
    caption = (
        "The factor is the share of the notional that defaults have left. The skew in basis points compares "
        "quoted spreads, so it need not be the difference of the two spreads shown."
    )
    return [Panel("Intrinsic value and skew", [Grid(columns)], caption)]
