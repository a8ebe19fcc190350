"""The answer first: total VaR, limits, and what is wrong or left out."""

from collections.abc import Iterator

import pandas as pd

from cdsrisk.reports import cells, choices
from cdsrisk.reports.blocks import Chart, Grid, Notices, Panel, Section, Text, Tile, Tiles, Tone
from cdsrisk.reports.notices import backtest_notices, day_notices
from cdsrisk.reports.published import Published
from cdsrisk.reports.sections.backtest import lead_backtests, league, pnl_against_var, tested
from cdsrisk.reports.sections.capital import binding
from cdsrisk.reports.sections.pnl import with_month
from cdsrisk.reports.sections.valuations import held
from cdsrisk.reports.wording import (
    MISSING,
    amount,
    count,
    day,
    figure_name,
    level,
    limited_figure,
    limited_subject,
    shown_of,
    words,
)
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.notice import Notice

_LIGHTS: dict[str, Tone] = {"green": "good", "amber": "warn", "red": "bad"}
_MOST_LIMITS = 500


def subtitle(data: Published) -> str:
    positions, files = held(data.read("valuations")), data.read("input_files")
    sentences = []
    if len(positions):
        pricer = {"isda": "the ISDA standard model", "flat": "the flat-hazard formula"}[
            data.settings.market.pricer
        ]
        names = count(positions["entity"].nunique(), "name")
        sentences.append(f"{count(len(positions), 'position')} on {names}, priced by {pricer}.")
    if not (files["kind"] == "positions").any():
        sentences.append(
            "There is no positions input, so the book is reference contracts of sold protection."
        )
    return " ".join(sentences) + data.age(files)


def section(data: Published) -> Section:
    totals = choices.of_scope(data.read("var"), TOTAL)
    panels = [
        Panel("", [Tiles([*tiles(data), *_limit_tiles(data)])]),
        _attention(day_notices(data)),
        _recent_pnl(data),
        _totals(totals, data),
        _limits(data.read("limits"), data.read("var")),
    ]
    return Section("summary", "Summary", [panel for panel in panels if panel], topics=("runs",))


def backtest_section(data: Published) -> Section:
    lights = [*_backtest_tiles(data), *_league_tiles(data.read("backtest_summary"))]
    return Section("summary", "Summary", [Panel("", [Tiles(lights)]), _attention(backtest_notices(data))])


def tiles(data: Published) -> list[Tile]:
    """The headline figures."""
    totals = choices.of_scope(data.read("var"), TOTAL)
    return [
        *_var_tiles(data, totals),
        *_pnl_tiles(data),
        *_credit_tiles(data),
        *_capital_tiles(data),
        *_backtest_tiles(data),
    ]


def _figure_tile(label: str, value: float, row: pd.Series, detail: str) -> Tile:
    if pd.isna(value):
        return Tile(label, MISSING, row["currency"], words(row["status"]).capitalize())
    return Tile(label, amount(value), row["currency"], detail)


def _var_tiles(data: Published, totals: pd.DataFrame) -> Iterator[Tile]:
    figures = totals.dropna(subset="var")
    lead = totals.merge(
        choices.leading(figures if len(figures) else totals)[choices.FIGURE].drop_duplicates()
    )
    changes = data.read("var_changes")[[*choices.SUBJECT, *choices.FIGURE, "previous_var", "previous_date"]]
    for _, row in lead.merge(changes, how="left").iterrows():
        detail = words(row["method"]).capitalize()
        if row["previous_var"] > 0:
            detail += f", {row['var'] / row['previous_var'] - 1:+z.1%} since {day(row['previous_date'])}"
        name = f"{row['horizon']} {level(row['confidence'])}"
        yield _figure_tile(f"Total VaR, {name}", row["var"], row, detail)
        if len(lead) == 1 and pd.notna(row["es"]):
            yield _figure_tile(f"Expected shortfall, {name}", row["es"], row, "The mean loss beyond VaR")


def _pnl_tiles(data: Published) -> Iterator[Tile]:
    for currency, rows in choices.of_scope(with_month(data), TOTAL).groupby("currency"):
        month = "" if rows["unpublished"].any() else f"The month so far {amount(rows['month_to_date'].sum())}"
        yield Tile(
            f"P/L since {day(rows['previous_date'].max())}", amount(rows["pnl"].sum()), currency, month
        )


def _credit_tiles(data: Published) -> Iterator[Tile]:
    for _, row in choices.leading(choices.of_scope(data.read("credit_var"), TOTAL)).iterrows():
        label = f"Credit VaR, {row['horizon']} {level(row['confidence'])}"
        yield _figure_tile(label, row["var"], row, f"Expected loss {amount(row['expected_loss'])}")


def _capital_tiles(data: Published) -> Iterator[Tile]:
    rows = choices.of_scope(binding(data), TOTAL)
    for _, row in rows[rows["component"] == TOTAL].iterrows():
        yield _figure_tile("Capital", row["amount"], row, "Basel standardised approach")


def _limit_tiles(data: Published) -> Iterator[Tile]:
    limits = data.read("limits")
    if limits.empty:
        return
    breached, unknown = int(limits["breached"].sum()), int(limits["used"].isna().sum())
    detail = (
        f"{unknown} without a figure" if unknown else f"The highest use is {limits['utilisation'].max():.0%}"
    )
    tone: Tone = "bad" if breached else "warn" if unknown else "good"
    yield Tile("Limits breached", str(breached), f"of {len(limits)}", detail, tone)


def _backtest_tiles(data: Published) -> Iterator[Tile]:
    lead = lead_backtests(data)
    for row in lead.itertuples():
        label = f"Backtest, {figure_name(row)}"
        detail = f"{count(row.exceedances, 'exceedance')} in {count(row.observations, 'period')}"
        light = row.traffic_light if row.traffic_light in _LIGHTS else MISSING
        yield Tile(
            label, light.capitalize(), row.currency * (len(lead) > 1), detail, _LIGHTS.get(light, "plain")
        )


def _league_tiles(summary: pd.DataFrame) -> Iterator[Tile]:
    table = choices.leading(league(summary).dropna(subset="relative_loss"), ["confidence"])
    for row in choices.in_order(table.drop_duplicates("horizon"), ["horizon"]).itertuples():
        label = f"Lowest quantile loss, {row.horizon} {level(row.confidence)}"
        yield Tile(label, words(row.method).capitalize(), detail=f"{row.relative_loss:.2f} of historical's")


def _attention(notices: list[Notice]) -> Panel:
    warnings = [notice for notice in notices if notice.severity == "warning"]
    block = Notices(warnings) if warnings else Text("Nothing in the figures or the inputs calls for action.")
    return Panel("Needs action", [block], half=True)


def _recent_pnl(data: Published) -> Panel | None:
    lead = lead_backtests(data).head(1)
    rows = tested(data, lead)
    if rows.empty:
        return None
    title = f"The total's P/L against its {figure_name(lead.iloc[0])} VaR"
    return Panel(
        title,
        [Chart(pnl_against_var(choices.as_arrays(rows.drop(columns="actual_pnl")), height=290))],
        half=True,
    )


def _totals(totals: pd.DataFrame, data: Published) -> Panel | None:
    if totals.empty:
        return None
    rows = choices.in_order(totals, ["currency", "method"])
    lines = rows.drop_duplicates(["currency", "method"])[["currency", "method"]]
    columns = {"Method": cells.methods(lines["method"]), "Ccy": cells.text(lines["currency"])}
    parts = []
    for (horizon, confidence), part in choices.in_order(rows, ["horizon"]).groupby(
        ["horizon", "confidence"], sort=False
    ):
        part = lines.merge(part, how="left")
        columns[f"VaR {horizon} {level(confidence)}"] = cells.amounts(part["var"], part["status"])
        if confidence == rows["confidence"].max():
            columns[f"ES {horizon} {level(confidence)}"] = cells.amounts(part["es"], part["status"])
        parts.append(part)
    worst = rows.groupby(["currency", "method"], sort=False)[["excluded_notional", "flagged_share"]].max()
    columns |= cells.left_out(worst)
    caption = "Unpriced positions and baskets are left out. " if worst["excluded_notional"].any() else ""
    if worst["flagged_share"].any():
        columns["Risk flagged"] = cells.percents(worst["flagged_share"], 0)
        caption += "A flag in grey concerns less than a tenth of the risk. "
    columns["Flags"] = cells.flags(*parts)
    if (rows["method"] == "filtered").any():
        caption += "`filtered` follows volatility closely, and moves by about a tenth a day. "
    if (rows["method"] == "creditmetrics").any():
        caption += "`creditmetrics` adds migration and default, over one week only." + data.age(totals)
    return Panel("Total VaR by method", [Grid(columns)], caption)


def _limits(limits: pd.DataFrame, var: pd.DataFrame) -> Panel | None:
    if limits.empty:
        return None
    rows = choices.most_used(limits).head(_MOST_LIMITS)
    rows = rows.merge(var[[*choices.SUBJECT, *choices.FIGURE, "material_flags"]], how="left")
    limited = [
        limited_figure(row) + ("" if pd.isna(row.scenario) else f": {row.scenario}")
        for row in rows.itertuples()
    ]
    columns = {
        "On": cells.text(map(limited_subject, rows.itertuples())),
        "Figure": cells.text(limited),
        "Ccy": cells.text(rows["currency"]),
        "Limit": cells.amounts(rows["limit"]),
        "Used": cells.amounts(rows["used"], rows["status"]),
    }
    if rows["net_assets"].notna().any():
        columns["Of net assets"] = cells.percents(rows["used"] / rows["net_assets"], 2)
    columns |= {"Use": cells.gauges(rows["utilisation"], rows["status"]), "Flags": cells.flags(rows)}
    return Panel("Limits", [Grid(columns, page=8)], shown_of(len(rows), len(limits), "most used", "limits"))
