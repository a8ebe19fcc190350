"""What the charts share. A figure is plotly's plain dictionary: its classes take 10 ms for each."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Floats, Labels

Figure = dict[str, Any]
Trace = dict[str, Any]

BLUE, ORANGE, RED, GREEN, GREY, INK = "#2563a8", "#d9822b", "#c5302b", "#2e8b62", "#a3b1c2", "#1c2733"
_SERIES_COLOURS = (
    *(BLUE, ORANGE, GREEN, RED, "#7d5bb5", "#1fa2b8"),
    *("#8c6239", "#d665a8", "#5b6876", "#9aa524", "#79aee8", "#143a5e"),
)
MOST_LINES = len(_SERIES_COLOURS)
SIDE_LEGEND = {"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top"}
_AXIS = {
    "gridcolor": "#edf0f4",
    "zerolinecolor": "#b9c3cf",
    "automargin": True,
    "ticklabelstandoff": 3,
    "title": {"standoff": 8, "font": {"size": 12}},
}
THEME = {
    "layout": {
        "font": {"family": "-apple-system, 'Segoe UI', Roboto, Arial, sans-serif", "size": 12, "color": INK},
        "colorway": _SERIES_COLOURS,
        "margin": {"l": 10, "r": 10, "t": 24, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        "hoverlabel": {"namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


def label(name: str) -> str:
    """Plotly reads tags in any label, links included, and decodes entities."""
    return escape(name, quote=False)


def labels(names: Iterable[str]) -> list[str]:
    return [label(name) for name in names]


def series(values: ArrayLike) -> list[float | None]:
    """Numbers to seven digits of the largest, with null for a gap."""
    array = np.asarray(values, dtype=float)
    largest = np.abs(array[np.isfinite(array)]).max(initial=0)
    decimals = max(0, 6 - int(np.log10(largest))) if largest else 0
    return [value if value == value else None for value in array.round(decimals).tolist()]


def days(dates: ArrayLike) -> list[str]:
    return list(np.asarray(dates, dtype="datetime64[D]").astype(str).tolist())


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {"title": {"text": label(title)}, **options}


def figure(traces: Iterable[Trace], height: int = 320, **layout: Any) -> Figure:
    return {"data": list(traces), "layout": {"height": height, **layout}}


def ranked_bars(names: Iterable[str], values: Mapping[str, ArrayLike], unit: str) -> Figure:
    """Horizontal bars in the order given, a colour for each key of `values`."""
    rows = labels(names)
    traces = [
        {"type": "bar", "orientation": "h", "name": label(name), "y": rows, "x": series(column)}
        for name, column in values.items()
    ]
    return figure(
        traces,
        height=90 + len(rows) * (14 + 7 * len(traces)),
        xaxis=axis(unit, hoverformat=",.0f"),
        yaxis={"type": "category", "autorange": "reversed"},
        showlegend=len(traces) > 1,
        bargap=0.3,
    )


def parts_of_a_sum(names: Labels, parts: Mapping[str, Floats], unit: str, most: int = 14) -> Figure:
    """The largest by the first of `parts`, and the rest as one bar, so that the bars add up."""
    first = next(iter(parts.values()))
    ranked = abs(first).argsort(kind="stable")[::-1]
    most += len(ranked) == most + 1
    top, rest = sorted(ranked[:most], key=lambda row: -first[row]), ranked[most:]
    others = [f"The other {len(rest):,}"] if len(rest) else []
    bars = {key: [*values[top], *[values[rest].sum()] * len(others)] for key, values in parts.items()}
    return ranked_bars([*names[top], *others], bars, unit)


def marker_line(x: float, text: str, colour: str, rank: int, anchor: str = "left") -> dict[str, Any]:
    """A labelled vertical line. Labels of a higher `rank` stand lower, so that neighbours do not collide."""
    return {
        "type": "line",
        "x0": x,
        "x1": x,
        "yref": "paper",
        "y0": 0,
        "y1": 1 - 0.09 * rank,
        "line": {"color": colour, "width": 1.5, "dash": "dot"},
        "label": {
            "text": label(text),
            "textposition": "end",
            "textangle": 0,
            "xanchor": anchor,
            "yanchor": "top",
            "font": {"color": colour, "size": 11},
        },
    }
