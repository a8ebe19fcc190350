"""P/L against VaR, the league table of methods, the tests, and each exceedance."""

from functools import partial

import numpy as np
import pandas as pd

from cdsrisk.reports import cells, choices, figures
from cdsrisk.reports.blocks import Block, Chart, Grid, Panel, Text
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import SIGNIFICANCE, amount, day, level, shown_of
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.notice import listed

_LEVEL = ["horizon", "confidence"]
_PERIOD = [*choices.SUBJECT, "method", "horizon", "forecast_date"]
_MOST_POINTS = 400_000
"""Over all the charts of P/L against VaR. It bounds the size of the page."""
_MOST_CHARTS = 720
_TESTS = {
    "binomial_p": "Binomial",
    "kupiec_p": "Kupiec",
    "first_failure_p": "First failure",
    "independence_p": "Indep.",
    "conditional_coverage_p": "Cond. coverage",
    "duration_p": "Duration",
    "dynamic_quantile_p": "Dynamic quantile",
    "acerbi_szekely_p": "Acerbi-Szekely",
    "mcneil_frey_p": "McNeil-Frey",
}


def window(data: Published) -> str:
    """The dates that each horizon's tests cover."""
    spans = _spans(data.read("backtest_summary"))
    text = listed(f"{row.Index} from {day(row.start)} to {day(row.end)}" for row in spans.itertuples())
    return f"Periods of {text}." if text else ""


def lead_backtests(data: Published) -> pd.DataFrame:
    """The summary of the total's headline figure, in each currency."""
    totals = choices.of_scope(data.read("backtest_summary"), TOTAL)
    return choices.leading(totals[totals["observations"] > 0])


def tested(data: Published, summary: pd.DataFrame) -> pd.DataFrame:
    """The observations behind these rows of the summary, by date.

    The table also holds other dates, and lacks a series that a later backtest with other settings dropped.
    """
    rows = data.read("backtest_observations")
    rows = rows[rows["name"].isin(summary["name"].unique()) & rows["method"].isin(summary["method"].unique())]
    series = [*choices.SUBJECT, *choices.FIGURE]
    rows = rows.merge(summary[[*series, "first_date", "last_date"]], on=series)
    inside = (rows["forecast_date"] >= rows["first_date"]) & (rows["end_date"] <= rows["last_date"])
    rows["exceedance"] = rows["exceedance"].to_numpy(dtype=bool, na_value=False)
    return rows[inside].sort_values("end_date", kind="stable")


def league(summary: pd.DataFrame) -> pd.DataFrame:
    """A row for each method, horizon and confidence over all series, the lowest quantile loss first."""
    rows = choices.of_scope(summary[summary["observations"] > 0], *summary["scope"].unique())
    p_value = rows["conditional_coverage_p"]
    rows = rows.assign(
        series=1,
        passed=(p_value > SIGNIFICANCE).astype(float).where(p_value.notna()),
        **{light: rows["traffic_light"] == light for light in ("green", "amber", "red")},
    )
    sums = dict.fromkeys(["series", "observations", "exceedances", "green", "amber", "red"], "sum")
    table = rows.groupby(choices.FIGURE, as_index=False).agg(
        sums | {"passed": "mean", "relative_loss": "mean"}
    )
    table["rate"] = table["exceedances"] / table["observations"]
    return table.sort_values(["relative_loss", "passed"], ascending=[True, False])


def pnl_against_var(rows: choices.Arrays, height: int = 340) -> figures.Figure:
    """One series' observations, in order of date."""
    dates, pnl, exceeded = rows["end_date"], rows["pnl"], rows["exceedance"]
    x = figures.days(dates)
    traces = [
        {
            "type": "bar",
            "name": "Hypothetical P/L",
            "x": x,
            "y": figures.series(pnl),
            "marker": {"color": figures.GREY},
        },
        {"name": f"{level(rows['confidence'][0])} VaR, as a loss", "mode": "lines", "x": x}
        | {"y": figures.series(-rows["var"]), "line": {"color": figures.BLUE, "width": 1.6}},
        {"name": f"Exceedances: {exceeded.sum()}", "mode": "markers", "x": figures.days(dates[exceeded])}
        | {"y": figures.series(pnl[exceeded]), "marker": {"color": figures.RED, "size": 8}},
    ]
    if np.isfinite(actual := rows.get("actual_pnl", np.array([]))).any():
        traces.append(
            {"name": "Actual P/L", "mode": "markers", "x": x, "y": figures.series(actual)}
            | {"marker": {"color": figures.INK, "size": 3}}
        )
    yaxis = figures.axis(rows["currency"][0], hoverformat=",.0f")
    xaxis = {"type": "date", "hoverformat": "%Y-%m-%d", "showgrid": False}
    return figures.figure(traces, height, xaxis=xaxis, yaxis=yaxis, hovermode="x unified", bargap=0.1)


@shows(
    "backtest",
    "Backtest",
    "Each forecast used only what was known on its day. Tested P/L is hypothetical: that day's positions "
    "in the period's closing market, with any default paid out. Actual P/L adds carry and trading.",
    ("backtest_summary",),
)
def section(data: Published) -> list[Panel | None]:
    summary = data.read("backtest_summary")
    everyone = choices.subjects(summary, "quantile_loss")
    labelled = choices.with_subjects(summary, everyone)
    observed = summary[summary["observations"] > 0]
    if observed.empty:
        return [Panel("Tests", [Text(f"No period has both a forecast and a P/L. {window(data)}")])]
    rows = choices.with_subjects(tested(data, observed), everyone)
    return [
        _charts(rows, window(data)) if len(rows) else None,
        _league_table(league(summary)),
        _tests(labelled),
        _left_out(labelled),
        _exceedances(rows[rows["exceedance"]], data.read("backtest_drivers")) if len(rows) else None,
    ]


def _spans(summary: pd.DataFrame) -> pd.DataFrame:
    return summary.groupby("horizon").agg(start=("first_date", "min"), end=("last_date", "max"))


def _charts(rows: pd.DataFrame, caption: str) -> Panel:
    points = rows.groupby("subject").size()
    affordable = (points.cumsum() <= _MOST_POINTS).sum()
    chosen = points.index[
        : max(1, min(affordable, choices.rows_per_view(rows, choices.FIGURE, _MOST_CHARTS)))
    ]
    by = ["subject", *choices.FIGURE]
    rows = rows[rows["subject"].isin(chosen)].filter(
        [*by, "currency", "end_date", "pnl", "actual_pnl", "var", "exceedance"]
    )
    caption += shown_of(len(chosen), len(points), "largest series", "backtest_observations")
    return Panel(
        "P/L against VaR", [choices.array_switch(rows, by, lambda r: [Chart(pnl_against_var(r))])], caption
    )


def _league_table(table: pd.DataFrame) -> Panel:
    caption = (
        "Over every series; those of positions, names and books overlap. Relative loss is the quantile loss "
        "over that of historical simulation: lower is better. A right method passes about 95% of series."
    )
    return Panel("League table of methods", [choices.switch(table, _LEVEL, _league_view)], caption)


def _league_view(rows: pd.DataFrame) -> list[Block]:
    columns = {
        "Method": cells.methods(rows["method"]),
        "Relative loss": cells.numbers(rows["relative_loss"], 3),
        "Pass conditional coverage": cells.percents(rows["passed"], 0),
        "Exceeded": cells.percents(rows["rate"], 2),
        "Expected": cells.percents(1 - rows["confidence"], 2),
    }
    counts = {name.capitalize(): cells.numbers(rows[name]) for name in ("series", "green", "amber", "red")}
    return [Grid(columns | counts)]


def _tests(summary: pd.DataFrame) -> Panel:
    view = partial(_tests_view, most=choices.rows_per_view(summary, _LEVEL, 3000))
    caption = (
        "p-values: below 0.05, in red, is evidence against the method. The last two test ES. "
        "n/a is a test with too few periods or exceedances."
    )
    return Panel(
        "Tests", [choices.switch(choices.in_order(summary, ["subject", "method"]), _LEVEL, view)], caption
    )


def _tests_view(everything: pd.DataFrame, most: int) -> list[Block]:
    rows = everything.head(most)
    columns = {
        "Scope": cells.text(rows["subject"]),
        "Method": cells.methods(rows["method"]),
        "Light": cells.tags(rows["traffic_light"], rows["status"]),
        "Periods": cells.numbers(rows["observations"]),
        "Missing": cells.numbers(rows["missing"]),
        "Exceeded": cells.numbers(rows["exceedances"]),
        "Amber from": cells.numbers(rows["amber_from"]),
        "Red from": cells.numbers(rows["red_from"]),
    }
    columns |= {heading: cells.p_values(rows[column]) for column, heading in _TESTS.items()}
    return [Grid(columns, 12), Text(shown_of(len(rows), len(everything), "largest", "backtest_summary"))]


def _left_out(summary: pd.DataFrame) -> Panel | None:
    lacking = (summary["missing"] > 0) | (summary["incomplete_periods"].fillna(0) > 0)
    rows = choices.leading(summary[lacking.to_numpy(dtype=bool)], ["confidence"])
    if rows.empty:
        return None
    rows = rows.sort_values(["subject"]).groupby(["method", "horizon"]).head(200)
    caption = (
        "A missing period had no forecast or no close. An incomplete one left out a position. "
        "Untested is the P/L that no test saw for these reasons."
    )
    return Panel(
        "What the tests left out", [choices.switch(rows, ["method", "horizon"], _left_out_view)], caption
    )


def _left_out_view(rows: pd.DataFrame) -> list[Block]:
    columns = choices.subject_cells(rows) | {
        "Periods tested": cells.numbers(rows["observations"]),
        "Missing": cells.numbers(rows["missing"]),
        "Incomplete": cells.numbers(rows["incomplete_periods"]),
        "Most notional left out": cells.amounts(rows["excluded_notional"]),
        "Untested P/L": cells.amounts(rows["untested_pnl"]),
        "Worst untested loss": cells.amounts(rows["worst_untested_loss"]),
        "Flags": cells.tags(rows["flags"]),
    }
    return [Grid(columns, 6)]


def _exceedances(rows: pd.DataFrame, drivers: pd.DataFrame) -> Panel:
    if rows.empty:
        return Panel("Exceedances", [Text("No loss was above its VaR.")])
    most = choices.rows_per_view(rows, choices.FIGURE, 6000)
    rows = rows.assign(of=rows.groupby(choices.FIGURE)["pnl"].transform("size"))
    rows = (
        rows.sort_values(["subject", "end_date"], ascending=[True, False]).groupby(choices.FIGURE).head(most)
    )
    rows = rows.merge(_driver_lists(drivers.merge(rows[_PERIOD].drop_duplicates())), how="left", on=_PERIOD)
    return Panel("Exceedances", [choices.switch(rows, choices.FIGURE, _exceedance_view)])


def _driver_lists(drivers: pd.DataFrame) -> pd.DataFrame:
    drivers = drivers[drivers["rank"] <= 3].sort_values("rank")
    names = [
        f"{row.entity}{' (defaulted)' * bool(row.defaulted)} {amount(row.pnl)}; "
        for row in drivers.itertuples()
    ]
    drivers = drivers.assign(drivers=pd.Series(names, index=drivers.index, dtype=object))
    return drivers.groupby(_PERIOD, as_index=False)["drivers"].sum()


def _exceedance_view(rows: pd.DataFrame) -> list[Block]:
    columns = choices.subject_cells(rows) | {
        "Period ended": cells.dates(rows["end_date"]),
        "P/L": cells.amounts(rows["pnl"]),
        "VaR": cells.amounts(rows["var"]),
        "Loss over VaR": cells.numbers(-rows["pnl"] / rows["var"].where(rows["var"] > 0), 2),
        "Names that lost most": cells.prose(text.removesuffix("; ") for text in rows["drivers"].fillna("")),
        "Flags": cells.tags(rows["flags"]),
    }
    cut = shown_of(len(rows), rows["of"].iat[0], "of the largest series", "backtest_observations")
    return [Grid(columns, 10), Text(cut)]
