"""The P/L distribution behind each VaR."""

from collections import defaultdict
from functools import partial

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.reports import choices, figures
from cdsrisk.reports.blocks import Block, Chart, Panel, Text
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import amount, level, money, shown_of

_MOST_SUBJECTS = 24
_BINS = 70
_CLIPPED = 0.001
"""The probability that may lie beyond each end of the axis: a remote default would flatten the rest."""

_BY = ["subject", "method", "horizon"]
_Marks = dict[tuple[str, ...], dict[str, float]]


@shows(
    "distribution",
    "P/L distribution",
    "Today's positions revalued in each scenario, with time held still.",
    ("pnl_distributions",),
)
def section(data: Published) -> list[Panel]:
    var, scenarios = data.read("var"), data.read("pnl_distributions")
    stored = choices.subjects(var[var["scope"].isin(scenarios["scope"].unique())].dropna(subset="var"), "var")
    chosen = stored.head(_MOST_SUBJECTS)
    marks: _Marks = defaultdict(dict)
    for row in choices.with_subjects(var.dropna(subset="var"), chosen).sort_values("confidence").itertuples():
        marks[row.subject, row.method, row.horizon][f"{level(row.confidence)} VaR"] = row.var
    scenarios = choices.with_subjects(
        scenarios[[*choices.SUBJECT, "method", "horizon", "probability", "pnl"]], chosen
    )
    views = choices.array_switch(scenarios.drop(columns=["scope", "name"]), _BY, partial(_view, marks=marks))
    return [Panel("Scenarios", [views], shown_of(len(chosen), len(stored), "largest", "pnl_distributions"))]


def pnl_histogram(
    pnl: Floats, probability: Floats, span: tuple[float, float], marks: dict[str, float], currency: str
) -> figures.Figure:
    """`marks` are losses by their label, in rising order. Bars beyond the first are red."""
    mass, edges = np.histogram(pnl, _BINS, span, weights=probability)
    middles = (edges[1:] + edges[:-1]) / 2
    tail = middles < -next(iter(marks.values()), np.inf)
    bars = [
        {"type": "bar", "x": figures.series(middles[part]), "y": figures.series(mass[part])}
        | {"marker": {"color": colour}, "width": 0.92 * (edges[1] - edges[0]), "name": ""}
        for part, colour in ((~tail, figures.BLUE), (tail, figures.RED))
    ]
    lines = [
        figures.marker_line(-loss, f" {name} {amount(loss)}", figures.INK, rank)
        for rank, (name, loss) in enumerate(reversed(marks.items()))
    ]
    return figures.figure(
        bars,
        xaxis=figures.axis(f"P/L, {currency}", hoverformat=",.0f"),
        yaxis=figures.axis("Probability", tickformat=".1~%", hoverformat=".2%"),
        shapes=lines,
        showlegend=False,
        barmode="overlay",
    )


def _view(rows: choices.Arrays, marks: _Marks) -> list[Block]:
    pnl, probability = rows["pnl"], rows["probability"]
    currency, losses = rows["currency"][0], marks[tuple(rows[column][0] for column in _BY)]
    ends = np.quantile(pnl, [_CLIPPED, 1 - _CLIPPED], weights=probability, method="inverted_cdf")
    span = min(ends[0], -max(losses.values(), default=-ends[0])), ends[1]
    caption = f"{len(pnl):,} scenarios, from {money(pnl.min(), currency)} to {money(pnl.max(), currency)}."
    if beyond := probability[pnl < span[0]].sum():
        caption += f" Losses beyond the left edge have a probability of {100 * beyond:.2g}%."
    return [Chart(pnl_histogram(pnl, probability, span, losses, currency)), Text(caption)]
