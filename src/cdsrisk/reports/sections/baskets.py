"""Nth-to-default baskets."""

from cdsrisk.reports import cells
from cdsrisk.reports.blocks import Grid, Panel
from cdsrisk.reports.published import Published, shows


@shows(
    "baskets",
    "Baskets",
    "Each pays on the nth default among its members. Baskets are priced here, and are no part of any VaR.",
    ("basket_spreads",),
)
def section(data: Published) -> list[Panel]:
    rows = data.read("basket_spreads")
    basket = {"Basket": cells.text(rows["basket_id"])}
    spreads = {
        "Members": cells.numbers(rows["members"]),
        "Nth": cells.numbers(rows["nth"]),
        "Years": cells.numbers(rows["years"], 2),
        "Correlation": cells.numbers(rows["index_correlation"], 2),
        "Chance of paying": cells.percents(rows["trigger_probability"], 2),
        "Par spread": cells.numbers(rows["spread_bp"], 1, rows["status"]),
        "Standard error": cells.numbers(rows["standard_error_bp"], 1),
        "If independent": cells.numbers(rows["independent_spread_bp"], 1),
        "Widest member": cells.numbers(rows["widest_spread_bp"], 1),
        "Sum of members": cells.numbers(rows["summed_spread_bp"], 1),
        "Flags": cells.tags(rows["flags"]),
    }
    values = {
        "Side": cells.text(rows["side"]),
        "Ccy": cells.text(rows["currency"]),
        "Notional": cells.amounts(rows["notional"]),
        "Coupon, bp": cells.numbers(rows["coupon_bp"], 1),
        "Value": cells.amounts(rows["value"], rows["status"]),
        "Counterparty": cells.text(rows["counterparty"]),
        "Adjusted spread, bp": cells.numbers(rows["adjusted_spread_bp"], 1, rows["counterparty_status"]),
        "Value lost": cells.amounts(rows["value_lost"], rows["counterparty_status"]),
    }
    return [
        Panel("Spreads", [Grid(basket | spreads)], "In basis points, without counterparty risk."),
        Panel("Values and counterparty risk", [Grid(basket | values)]),
    ]
