"""Sections to one HTML page that needs no other file."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from cdsrisk.reports.blocks import Grid, Section
from cdsrisk.reports.cells import sentence
from cdsrisk.reports.figures import THEME, Figure
from cdsrisk.reports.glossary import meanings
from cdsrisk.reports.notices import tone
from cdsrisk.schemas.notice import Notice

_TERM = re.compile(r'href="#term-(\w+)"')


class _Figures:
    """The page's figures as JSON. A value that several share, such as an axis of dates, is stored once."""

    def __init__(self) -> None:
        self._values: dict[str, int] = {}
        self._figures: list[dict[str, Any]] = []

    def add(self, figure: Figure) -> int:
        traces = [self._stored(trace) for trace in figure["data"]]
        self._figures.append({"data": traces, "layout": self._stored(figure["layout"])})
        return len(self._figures) - 1

    def json(self) -> Markup:
        values = ",".join(self._values)
        text = f'{{"theme":{_json(THEME)},"figures":{_json(self._figures)},"values":[{values}]}}'
        # Without a `<`, no name can end the script element.
        return Markup(text.replace("<", "\\u003c"))

    def _stored(self, fields: dict[str, Any]) -> dict[str, int]:
        return {key: self._values.setdefault(_json(v), len(self._values)) for key, v in fields.items()}


def render_page(title: str, subtitle: str, sections: Sequence[Section], asides: Sequence[Notice]) -> str:
    """Each of the `asides` stands under the first section of its topic, or else under the last."""
    anchors = {topic: section.anchor for section in reversed(sections) for topic in section.topics}
    placed = defaultdict(list)
    for notice in asides:
        placed[anchors.get(notice.topic, sections[-1].anchor)].append(notice)
    figures = _Figures()
    template = _templates().get_template("sections.html")
    body = template.render(sections=sections, figures=figures, anchors=anchors, asides=placed)
    return (
        _templates()
        .get_template("page.html")
        .render(
            title=title,
            subtitle=subtitle,
            sections=sections,
            body=Markup(body),
            glossary=meanings(_TERM.findall(body)),
            figures=figures.json(),
            plotly=Markup((files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")),
            version=version("cdsrisk"),
        )
    )


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("cdsrisk.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "rows": _rows,
        "tone": tone,
        "sentence": lambda text: Markup(sentence(text)),
    }
    return environment


def _rows(grid: Grid) -> tuple[Markup, Markup]:
    """The first page, and the rest."""
    columns = (cells.html for cells in grid.columns.values())
    rows = ["<tr>" + "".join(row) for row in zip(*columns, strict=True)]
    return Markup("".join(rows[: grid.page])), Markup("".join(rows[grid.page :]))


def _json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
