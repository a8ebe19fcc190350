"""Values and sensitivities, and the positions that have none."""

import pandas as pd

from cdsrisk.reports import cells, choices, figures
from cdsrisk.reports.blocks import Chart, Grid, Panel
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import shown_of, words
from cdsrisk.schemas.tenors import tenor_years

_ENDED = ("closed", "matured", "settled")
_AMOUNTS = {
    "mtm": "Value",
    "accrued": "Accrued",
    "cs01": "CS01",
    "ir01": "IR01",
    "jump_to_default": "Jump to default",
}
_MOST_ROWS = 5000


def held(valuations: pd.DataFrame) -> pd.DataFrame:
    return valuations[~valuations["status"].isin(_ENDED)]


def unpriced(valuations: pd.DataFrame) -> pd.DataFrame:
    return held(valuations[valuations["mtm"].isna()])


@shows(
    "valuations",
    "Valuations",
    "Clean values, in each position's currency. CS01 and IR01 are the change in value for a rise of 1 bp.",
    ("valuations", "cs01_by_tenor", "ir01_by_tenor"),
    related=("rates",),
)
def section(data: Published) -> list[Panel | None]:
    rows = data.read("valuations")
    priced = held(rows).dropna(subset="mtm")
    return [
        _unpriced(unpriced(rows)),
        _books(priced),
        _ladder(data.read("cs01_by_tenor"), "cs01"),
        _ladder(data.read("ir01_by_tenor"), "ir01"),
        _positions(priced),
    ]


def _terms(rows: pd.DataFrame) -> dict[str, cells.Cells]:
    books = {"Book": cells.text(rows["book"])} if rows["book"].notna().any() else {}
    return {
        "Position": cells.text(rows["position_id"]),
        "Name": cells.text(rows["entity"]),
        **books,
        **({"Kind": cells.text(rows["instrument"].map(words))} if rows["instrument"].nunique() > 1 else {}),
        "Side": cells.text(rows["side"]),
        "Ccy": cells.text(rows["currency"]),
        "Notional": cells.amounts(rows["notional"]),
        "Maturity": cells.dates(rows["maturity"]),
    }


def _unpriced(everything: pd.DataFrame) -> Panel | None:
    if everything.empty:
        return None
    rows = choices.largest(everything, "notional").head(2000)
    caption = "These are in no VaR and no sum." + shown_of(
        len(rows), len(everything), "largest", "valuations"
    )
    return Panel("Not priced", [Grid(_terms(rows) | {"Why": cells.tags(rows["status"])}, page=10)], caption)


def _books(priced: pd.DataFrame) -> Panel | None:
    if priced.empty:
        return None
    protection = priced["notional"].where(priced["instrument"] != "option", 0.0)
    sides = {side: protection.where(priced["side"] == side, 0.0) for side in ("buy", "sell")}
    groups = priced.assign(**sides).groupby(["book", "currency"], dropna=False, as_index=False)
    sums = groups[["buy", "sell", "mtm", "cs01"]].sum(skipna=False)
    columns = {
        "Book": cells.text(sums["book"].astype("str").fillna("(no book)")),
        "Ccy": cells.text(sums["currency"]),
        "Bought": cells.amounts(sums["buy"]),
        "Sold": cells.amounts(sums["sell"]),
        "Value": cells.amounts(sums["mtm"]),
        "CS01": cells.amounts(sums["cs01"]),
    }
    caption = "Bought and sold leave out options." if (priced["instrument"] == "option").any() else ""
    return Panel("By book and currency", [Grid(columns, page=8)], caption)


def ladder(rows: pd.DataFrame, column: str) -> figures.Figure:
    sums = rows.groupby("tenor")[column].sum()
    sums = sums[sorted(sums.index, key=tenor_years)]
    bars = {"type": "bar", "name": "", "x": list(sums.index), "y": figures.series(sums)}
    yaxis = figures.axis(f"{rows['currency'].iat[0]} for 1 bp", hoverformat=",.0f")
    return figures.figure([bars], 200, xaxis={"type": "category"}, yaxis=yaxis, bargap=0.4)


def _ladder(rows: pd.DataFrame, column: str) -> Panel | None:
    if rows.empty:
        return None
    sizes = rows[column].abs().groupby(rows["currency"]).sum().sort_values(ascending=False)
    rows = rows.assign(currency=pd.Categorical(rows["currency"], sizes.index, ordered=True))
    views = choices.switch(rows, ["currency"], lambda rows: [Chart(ladder(rows, column))])
    return Panel(f"{column.upper()} by tenor", [views], half=True)


def _positions(priced: pd.DataFrame) -> Panel | None:
    if priced.empty:
        return None
    rows = choices.largest(priced, "cs01").head(_MOST_ROWS)
    columns = _terms(rows) | {
        "Coupon, bp": cells.numbers(rows["coupon_bp"], 1),
        "Par spread, bp": cells.numbers(rows["par_spread_bp"], 1),
        **{heading: cells.amounts(rows[column], rows["status"]) for column, heading in _AMOUNTS.items()},
        "Flags": cells.tags(rows["status"], rows["flags"]),
    }
    return Panel(
        "Positions", [Grid(columns)], shown_of(len(rows), len(priced), "with most CS01", "valuations")
    )
