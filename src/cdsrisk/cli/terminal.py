"""Tables and progress on the terminal."""

import logging
import re
from pathlib import Path
from typing import Self

import pandas as pd
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

_NUMBER = re.compile(r"[-+]?[\d,.]+(e[-+]?\d+)?%?")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_RUN_LOGGERS = ("prefect.flow_runs", "prefect.task_runs")


def say(text: str, *, error: bool = False) -> None:
    Console(stderr=error, soft_wrap=True).print(_plain(text))


def print_table(title: str, rows: pd.DataFrame) -> None:
    if len(rows):
        say("\n".join([title, *table_lines(rows), ""]))


def table_lines(rows: pd.DataFrame) -> list[str]:
    """The headings, then a line for each row. Columns of numbers are aligned on the right."""
    columns = []
    for name, column in rows.astype("str").fillna("").items():
        cells = [" ".join(_CONTROL.sub(" ", cell).splitlines()) for cell in (name, *column)]
        width, numeric = max(map(cell_len, cells)), any(map(_NUMBER.fullmatch, cells[1:]))
        gaps = (" " * (width - cell_len(cell)) for cell in cells)
        columns.append([gap + cell if numeric else cell + gap for cell, gap in zip(cells, gaps, strict=True)])
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]


class Progress(logging.Handler):
    """Shows the flows' latest log line on a terminal, and gathers their warnings."""

    def __init__(self) -> None:
        super().__init__()
        self.status = Console(stderr=True).status("Starting")
        self.warnings: list[str] = []

    def __enter__(self) -> Self:
        self.status.start()
        for name in _RUN_LOGGERS:
            logging.getLogger(name).addHandler(self)
        return self

    def __exit__(self, *_error: object) -> None:
        self.stop()

    def stop(self) -> list[str]:
        """Clear the line, and give the warnings."""
        for name in _RUN_LOGGERS:
            logging.getLogger(name).removeHandler(self)
        self.status.stop()
        return self.warnings

    def emit(self, record: logging.LogRecord) -> None:
        if "cdsrisk" not in Path(record.pathname).parts[-3:]:
            return
        self.status.update(_plain(record.getMessage()))
        if record.levelno == logging.WARNING:
            self.warnings.append(record.getMessage())


def _plain(text: str) -> Text:
    """A name from a user's file is neither markup nor a command to the terminal."""
    return Text(_CONTROL.sub(" ", text))
