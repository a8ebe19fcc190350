"""Weekly average premiums."""

import pandas as pd

from cdsrisk.reports import cells, choices, figures
from cdsrisk.reports.blocks import Block, Chart, Grid, Panel
from cdsrisk.reports.curve_names import CURVE, RANKING, by_tenor, riskiest_curves
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import day, shown_of

_WEEKS = 105
_MOST_ROWS = 2500
_CHANGES = {"Change in a week": 1, "In 4 weeks": 4, "In 52 weeks": 52}


def premium_history(rows: pd.DataFrame) -> figures.Figure:
    """A line for each `curve`, broken in weeks without quotes."""
    wide = rows.pivot(index="week_ending", columns="curve", values="average_spread_bp").asfreq("W-FRI")
    weeks, mode = figures.days(wide.index), "lines" if len(wide) > 12 else "lines+markers"
    traces = [
        {"name": figures.label(name), "x": weeks, "y": figures.series(wide[name].round(2)), "mode": mode}
        | {"line": {"width": 1.5}}
        for name in wide
    ]
    return figures.figure(
        traces,
        380,
        xaxis={"type": "date", "hoverformat": "%Y-%m-%d"},
        yaxis=figures.axis("Basis points, log scale", type="log", dtick="D2", minorloglabels="complete"),
        legend=figures.SIDE_LEGEND,
        showlegend=True,
    )


@shows(
    "premiums",
    "Weekly premiums",
    "The mean of each week's quotes, dated by its Friday.",
    ("weekly_premiums",),
)
def section(data: Published) -> list[Panel | None]:
    rows = data.read("weekly_premiums")
    last = rows["week_ending"].max()
    rows = rows[rows["week_ending"] > last - pd.Timedelta(weeks=_WEEKS)]
    curves = riskiest_curves(data, rows)
    return [_history(rows, curves), _latest(rows, curves, last)]


def _history(rows: pd.DataFrame, curves: pd.DataFrame) -> Panel | None:
    drawn = curves.head(figures.MOST_LINES)
    lines = rows[rows["entity"].isin(drawn["entity"])].merge(drawn, on=CURVE)
    if lines["week_ending"].nunique() < 2:
        return None
    chart = choices.switch(by_tenor(lines), ["tenor"], lambda rows: [Chart(premium_history(rows))])
    return Panel("History", [chart], shown_of(len(drawn), len(curves), RANKING, "weekly_premiums"))


def _latest(rows: pd.DataFrame, curves: pd.DataFrame, last: pd.Timestamp) -> Panel:
    latest = rows[rows["week_ending"] == last].merge(curves, on=CURVE)
    for heading, weeks in _CHANGES.items():
        earlier = rows[rows["week_ending"] == last - pd.Timedelta(weeks=weeks)]
        before = latest[[*CURVE, "tenor"]].merge(earlier, how="left")["average_spread_bp"]
        latest[heading] = latest["average_spread_bp"] - before
    latest = by_tenor(latest.sort_values("curve"))
    if len(latest) > _MOST_ROWS:
        shown = latest[latest["tenor"] == latest["tenor"].min()].head(_MOST_ROWS)
    else:
        shown = latest
    caption = "In basis points." + shown_of(len(shown), len(latest), "rows of one tenor", "weekly_premiums")
    return Panel(f"The week ending {day(last)}", [choices.switch(shown, ["tenor"], _latest_view)], caption)


def _latest_view(rows: pd.DataFrame) -> list[Block]:
    columns = {
        "Name": cells.text(rows["curve"]),
        "Average": cells.numbers(rows["average_spread_bp"], 2),
        "Quotes": cells.numbers(rows["observations"]),
    }
    return [Grid(columns | {heading: cells.numbers(rows[heading], 2) for heading in _CHANGES})]
