"""VaR by name, group, method and risk factor."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from cdsrisk.reports import cells, choices, figures
from cdsrisk.reports.blocks import Block, Chart, Grid, Panel, Switch, Text
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import level, shown_of, words
from cdsrisk.schemas.common import TOTAL

_LEVEL = ["horizon", "confidence"]
_BARS = 15
_FACTORS = {
    "spread": "Spreads",
    "rates": "Rates",
    "fx": "FX",
    "volatility": "Volatility",
    "correlation": "Correlation",
}
_MOST_WITHOUT_FIGURE = 200
# The first heading, the scopes, and the most rows over all horizons and confidences.
_TABLES = {
    "Names": ("Name", ("entity",), 8400),
    "Books": ("Book", (TOTAL, "book"), 1000),
    "Sectors": ("Sector", ("sector",), 400),
    "Ratings": ("Rating", ("rating",), 400),
    "Regions": ("Region", ("region",), 400),
    "Positions": ("Position", ("position",), 2000),
}


@shows(
    "var",
    "VaR",
    "Each figure stands alone, so the figures of names and books do not add up to the total.",
    ("var", "var_factors", "proxies", "creditmetrics_parts"),
    related=("creditmetrics", "fx"),
)
def section(data: Published) -> list[Panel | None]:
    var = data.read("var")
    return [
        _largest_names(choices.of_scope(var, "entity").dropna(subset="var")),
        _by_method(var),
        _by_factor(data.read("var_factors")),
        _parts(choices.of_scope(data.read("creditmetrics_parts"), TOTAL, "book")),
        _proxies(data.read("proxies")),
    ]


def var_and_es_by_name(rows: choices.Arrays) -> figures.Figure:
    return figures.ranked_bars(rows["name"], {"VaR": rows["var"], "ES": rows["es"]}, rows["currency"][0])


def _largest_names(names: pd.DataFrame) -> Panel | None:
    if names.empty:
        return None
    by = [*choices.FIGURE, "currency"]
    top = choices.largest(names, "var").groupby(by).head(_BARS)
    return Panel(
        "The largest names", [choices.array_switch(top, by, lambda r: [Chart(var_and_es_by_name(r))])]
    )


def _by_method(var: pd.DataFrame) -> Panel | None:
    var = choices.in_order(var, ["method"])
    views: dict[tuple[str, ...], Sequence[Block]] = {}
    for choice, (heading, scopes, most) in _TABLES.items():
        rows = choices.of_scope(var, *scopes)
        view = partial(_methods_across, heading=heading, most=choices.rows_per_view(rows, _LEVEL, most))
        views |= {(choice, *key): blocks for key, blocks in choices.switch(rows, _LEVEL, view).views.items()}
    return Panel("By method", [Switch(("Show", "Horizon", "Confidence"), views)]) if views else None


def _methods_across(rows: pd.DataFrame, heading: str, most: int) -> list[Block]:
    """`rows` are in the order of their methods."""
    rows = rows.set_axis(rows.groupby(choices.SUBJECT, sort=False).ngroup().to_numpy())
    everyone = choices.in_order(choices.largest(rows[~rows.index.duplicated()], "var"), ["scope"])
    with_figure = rows.index[rows["var"].notna()].nunique()
    shown = everyone.head(min(most, with_figure + _MOST_WITHOUT_FIGURE))
    methods = {
        name: part.reindex(shown.index)
        for name, part in rows[["var", "es", "status", "flags", "material_flags"]].groupby(
            rows["method"].array, sort=False
        )
    }
    columns = {heading: cells.text(shown["name"]), "Ccy": cells.text(shown["currency"])}
    for method, part in methods.items():
        columns[f"VaR, {words(method)}"] = cells.amounts(part["var"], part["status"])
    lead, first = next(iter(methods.items()))
    columns[f"ES, {words(lead)}"] = cells.amounts(first["es"], first["status"])
    left_out = rows["excluded_notional"].groupby(level=0).max()[shown.index]
    if left_out.any():
        columns["Notional left out"] = cells.amounts(left_out)
    columns["Flags, of any method"] = cells.flags(*methods.values())
    return [Grid(columns), Text(shown_of(len(shown), len(everyone), "largest", "var"))]


def _by_factor(rows: pd.DataFrame) -> Panel | None:
    if rows.empty:
        return None
    rows = choices.with_subjects(
        rows, choices.subjects(choices.of_scope(rows, TOTAL, "book"), "var").head(12)
    )
    caption = "Alone, a factor moves while the others are held still. The parts add up to the whole figure."
    return Panel("By risk factor", [choices.switch(rows, choices.FIGURE, _factor_view)], caption)


def _factor_view(rows: pd.DataFrame) -> list[Block]:
    wide = rows.pivot(index=["subject", "currency"], columns="factor", values=["var", "var_contribution"])
    parts = wide["var_contribution"]
    factors = [factor for factor in _FACTORS if factor in parts]
    columns = {
        **choices.subject_cells(wide.index.to_frame()),
        "VaR": cells.amounts(parts.sum(axis=1)),
        **{f"{_FACTORS[factor]}, part": cells.numbers(parts[factor]) for factor in factors},
        **{f"{_FACTORS[factor]}, alone": cells.numbers(wide["var", factor]) for factor in factors},
    }
    return [Grid(columns)]


def _parts(parts: pd.DataFrame) -> Panel | None:
    if parts.empty:
        return None
    parts = choices.with_subjects(parts, choices.subjects(parts, "var"))
    wide = parts.pivot(index=["subject", "currency", "confidence"], columns="part", values=["var", "es"])
    rows = wide.index.to_frame()
    columns = choices.subject_cells(rows) | {"Confidence": cells.text(map(level, rows["confidence"]))}
    for measure, heading in (("var", "VaR"), ("es", "ES")):
        for part in ("spread", "migration", "default"):
            columns[f"{heading}, {part}"] = cells.amounts(wide[measure, part])
    caption = "Spread moves alone, what migrations add to them, and what defaults add to both, over one week."
    return Panel("The parts of CreditMetrics VaR", [Grid(columns)], caption)


def _proxies(proxies: pd.DataFrame) -> Panel | None:
    proxies = proxies[proxies["used_for"] == "all"]
    if proxies.empty:
        return None
    shown = proxies.head(1000)
    columns = {
        "Name": cells.text(shown["entity"]),
        "Ccy": cells.text(shown["currency"]),
        "Seniority": cells.text(shown["seniority"]),
        "Horizon": cells.text(shown["horizon"]),
        "Peer group": cells.text(shown["peer_group"]),
        "Peers": cells.numbers(shown["peers"]),
        "Own changes": cells.numbers(shown["own_changes"]),
        "Borrowed changes": cells.numbers(shown["borrowed_changes"]),
    }
    caption = "These names have too little history of their own, and borrow their peers' shocks."
    return Panel(
        "Proxied names", [Grid(columns)], caption + shown_of(len(shown), len(proxies), "first", "proxies")
    )
