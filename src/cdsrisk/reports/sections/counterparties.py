"""What counterparties' default risk costs."""

import pandas as pd

from cdsrisk.reports import cells, choices
from cdsrisk.reports.blocks import Grid, Panel
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import shown_of

_MOST_ROWS = 2000


@shows(
    "counterparties",
    "Counterparty risk",
    "Before netting and collateral. CVA is the expected loss when a position is closed out at the "
    "counterparty's default. Value lost and the adjusted spread suppose instead that the contract just ends.",
    ("counterparty_risk",),
)
def section(data: Published) -> list[Panel]:
    rows = data.read("counterparty_risk")
    return [_by_counterparty(rows), _by_position(rows)]


def _by_counterparty(rows: pd.DataFrame) -> Panel:
    groups = rows.assign(left_out=rows["notional"].where(rows["cva"].isna(), 0.0)).groupby(
        ["counterparty", "currency"]
    )
    sums = groups[["notional", "left_out", "cva"]].sum(min_count=1)
    sums = choices.largest(sums.assign(positions=groups.size(), status=groups["status"].first()), "cva")
    sums = sums.reset_index()
    columns = {
        "Counterparty": cells.text(sums["counterparty"]),
        "Ccy": cells.text(sums["currency"]),
        "Positions": cells.numbers(sums["positions"]),
        "Gross notional": cells.amounts(sums["notional"]),
        "CVA": cells.amounts(sums["cva"], sums["status"]),
        "Notional left out": cells.amounts(sums["left_out"]),
    }
    return Panel("By counterparty", [Grid(columns, page=10)])


def _by_position(everything: pd.DataFrame) -> Panel:
    rows = choices.largest(everything, "cva").head(_MOST_ROWS)
    columns = {
        "Position": cells.text(rows["position_id"]),
        "Name": cells.text(rows["entity"]),
        "Side": cells.text(rows["side"]),
        "Counterparty": cells.text(rows["counterparty"]),
        "Ccy": cells.text(rows["currency"]),
        "CVA": cells.amounts(rows["cva"], rows["status"]),
        "Standard error": cells.amounts(rows["cva_standard_error"]),
        "Value lost": cells.amounts(rows["value_lost"]),
        "Spread, bp": cells.numbers(rows["spread_bp"], 1),
        "Adjusted, bp": cells.numbers(rows["adjusted_spread_bp"], 1),
        "Approximation, bp": cells.numbers(rows["approximate_spread_bp"], 1),
        "Flags": cells.tags(rows["flags"]),
    }
    caption = shown_of(len(rows), len(everything), "largest", "counterparty_risk")
    return Panel("By position", [Grid(columns, page=10)], caption)
