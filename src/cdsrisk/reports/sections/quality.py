"""Coverage by name and date, what was set aside and why, and the checks."""

import numpy as np
import pandas as pd

from cdsrisk.reports import cells, figures
from cdsrisk.reports.blocks import Block, Chart, Grid, Panel, Section, Switch, Text
from cdsrisk.reports.coverage import Coverage, coverage_of
from cdsrisk.reports.published import Published
from cdsrisk.reports.wording import count, shown_of
from cdsrisk.schemas.inputs import INPUT_TABLES

_MAPPED_NAMES = 40
_MOST_ROWS = 2500
_ROWS_PER_REASON = 100
_STATES = ("no quote", "quoted", "stale", "jump")
_STATE_COLOURS = ("#f1f3f6", "#9fc2e6", "#f0b452", figures.RED)


def section(data: Published) -> Section:
    quotes, quarantine = data.read("quotes"), data.read("quarantine")
    panels = [
        _coverage(coverage_of(quotes, np.datetime64(data.as_of, "D"))) if len(quotes) else None,
        _files(input_files(data.read("input_files"))),
        _reasons(quarantine),
        _set_aside(quarantine),
        _checks(checks(data.read("quality_checks"))),
    ]
    lead = "Every quote is either used or set aside with a reason. A big move is flagged, and never dropped."
    topics = ("quality_checks", *(table.name for table in INPUT_TABLES))
    return Section("quality", "Data quality", [panel for panel in panels if panel], lead, topics)


def input_files(rows: pd.DataFrame) -> pd.DataFrame:
    """Each file once, as the latest flow saw it."""
    return rows.sort_values("as_of").drop_duplicates("source_file", keep="last").sort_values("source_file")


def checks(rows: pd.DataFrame) -> pd.DataFrame:
    """Each check once, the failed first. Where both flows made it, the later counts, then the worse."""
    rows = rows.sort_values(["as_of", "failing_rows"]).drop_duplicates(
        ["stage", "table", "check"], keep="last"
    )
    return rows.sort_values(["passed", "failing_rows", "table", "check"], ascending=[True, False, True, True])


def coverage_map(coverage: Coverage, rows: list[int]) -> figures.Figure:
    """A strip of days for each of these rows of the coverage."""
    quoted, fresh, jumped = coverage.quoted[rows], coverage.fresh[rows], coverage.jumped[rows]
    states = np.select([jumped, fresh, quoted], [3, 1, 2], 0)
    scale = [[(n + end) / len(_STATES), colour] for n, colour in enumerate(_STATE_COLOURS) for end in (0, 1)]
    strips = {
        "type": "heatmap",
        "x": figures.days(coverage.days),
        "y": figures.labels(coverage.names[rows]),
        "z": states.tolist(),
        "zmin": -0.5,
        "zmax": len(_STATES) - 0.5,
        "colorscale": scale,
        "showscale": False,
        "ygap": 2,
        "hovertemplate": "%{y}, %{x}<extra></extra>",
    }
    key = [
        {"name": state, "x": [None], "y": [None], "mode": "markers"}
        | {"marker": {"symbol": "square", "size": 11, "color": colour}}
        for state, colour in zip(_STATES, _STATE_COLOURS, strict=True)
    ]
    # Weekdays stand side by side, as categories: on a date axis Fridays and Mondays would be twice as wide.
    xaxis = {"type": "category", "nticks": 9, "tickangle": 0, "showgrid": False}
    yaxis = {"type": "category", "autorange": "reversed", "dtick": 1, "showgrid": False}
    return figures.figure([strips, *key], 80 + 18 * len(rows), xaxis=xaxis, yaxis=yaxis)


def names_quoted(coverage: Coverage) -> figures.Figure:
    days = figures.days(coverage.days)
    traces = [
        {"name": name, "x": days, "y": grid.sum(axis=0).tolist(), "line": {"width": 1.5}}
        for name, grid in (("Quoted", coverage.quoted), ("Quoted and not stale", coverage.fresh))
    ]
    yaxis = figures.axis("Names", rangemode="tozero")
    return figures.figure(traces, 200, xaxis={"type": "date"}, yaxis=yaxis, hovermode="x unified")


def _coverage(coverage: Coverage) -> Panel:
    names = coverage.by_name()
    charts: list[Block] = []
    if len(coverage.days) > 1:
        charts += [Chart(names_quoted(coverage))] * (len(names) > _MAPPED_NAMES)
        charts += [
            Chart(coverage_map(coverage, names.index[:_MAPPED_NAMES].tolist())),
            Text(shown_of(_MAPPED_NAMES, len(names), "worst covered", "quotes")),
        ]
    rows = names.head(_MOST_ROWS)
    counts = {
        "quoted": "Days quoted",
        "missing": "Missing after the first",
        "stale": "Stale",
        "jumps": "Jumps",
    }
    columns = {"Name": cells.text(rows["name"]), "First": cells.dates(rows["first"])}
    columns |= {"Last": cells.dates(rows["last"])}
    columns |= {heading: cells.numbers(rows[column]) for column, heading in counts.items()}
    caption = "Weekdays of the last year, the worst covered names first. Holidays count as missing."
    cut = Text(shown_of(len(rows), len(names), "worst covered", "quotes"))
    return Panel("Coverage by name and date", [*charts, Grid(columns, page=8), cut], caption)


def _files(files: pd.DataFrame) -> Panel | None:
    if files.empty:
        return None
    rows = files.sort_values("quarantined_rows", ascending=False, kind="stable").head(_MOST_ROWS)
    columns = {
        "File": cells.prose(rows["source_file"]),
        "Used": cells.numbers(rows["accepted_rows"]),
        "Set aside": cells.numbers(rows["quarantined_rows"]),
        "SHA-256": cells.text(digest[:10] for digest in rows["sha256"]),
    }
    caption = shown_of(len(rows), len(files), "first", "input_files")
    return Panel("Input files", [Grid(columns, page=10)], caption, half=True)


def _reasons(quarantine: pd.DataFrame) -> Panel:
    if quarantine.empty:
        return Panel("Set aside", [Text("Nothing was set aside.")], half=True)
    counts = quarantine.groupby(["check", "source_file"], as_index=False).size()
    counts = counts.sort_values("size", ascending=False, kind="stable").head(_MOST_ROWS)
    columns = {
        "Check failed": cells.text(counts["check"]),
        "File": cells.prose(counts["source_file"]),
        "Rows": cells.numbers(counts["size"]),
    }
    return Panel(f"Set aside: {count(len(quarantine), 'row')}", [Grid(columns, page=10)], half=True)


def _set_aside(quarantine: pd.DataFrame) -> Panel | None:
    if quarantine.empty:
        return None
    rows = quarantine.sort_values(["source_file", "source_row"]).groupby("check").head(_ROWS_PER_REASON)
    columns = {
        "File": cells.prose(rows["source_file"]),
        "Row": cells.numbers(rows["source_row"]),
        **({"Column": cells.text(rows["source_column"])} if rows["source_column"].notna().any() else {}),
        "Why": cells.prose(rows["reason"]),
        "As written": cells.prose(_shortened(text) for text in rows["row_text"].astype("str").fillna("")),
    }
    caption = shown_of(len(rows), len(quarantine), "that come first for their reason", "quarantine")
    return Panel("The rows that were set aside", [Grid(columns, page=10)], caption)


def _shortened(text: str, most: int = 160) -> str:
    return text if len(text) <= most else text[:most] + " ..."


def _checks(rows: pd.DataFrame) -> Panel | None:
    if rows.empty:
        return None
    failed = rows[~rows["passed"]]
    views: dict[tuple[str, ...], list[Block]] = {
        ("Failed",): [_check_grid(failed) if len(failed) else Text("None failed.")],
        ("All",): [_check_grid(rows)],
    }
    caption = f"{len(rows) - len(failed):,} of {len(rows):,} passed, on the inputs and on the results."
    return Panel("Checks", [Switch(("Show",), views)], caption)


def _check_grid(rows: pd.DataFrame) -> Grid:
    columns = {
        "Table": cells.text(rows["table"]),
        "Check": cells.text(rows["check"]),
        "A row that fails": cells.prose(rows["description"]),
        "Severity": cells.text(rows["severity"]),
        "Result": cells.text("passed" if passed else "failed" for passed in rows["passed"]),
        "Failing rows": cells.numbers(rows["failing_rows"]),
        "On this date": cells.numbers(rows["failing_on_date"]),
    }
    return Grid(columns)
