"""`cdsrisk reproduce`."""

import sys
from collections import Counter

import pandas as pd
from rich.console import Console

from cdsrisk.cli.csv_output import write_csv
from cdsrisk.cli.terminal import print_table, say
from cdsrisk.reproduce import credit_var, forms, hull_white, rating_tree

_COLUMNS = ["table", "item", "printed", "computed", "tolerance", "verdict"]
_NUMBERS = ["printed", "computed", "tolerance"]


def reproduce(csv: bool) -> bool:
    """Whether every figure is within its tolerance, known misprints aside."""
    with Console(stderr=True).status("Computing the published tables"):
        figures = [
            figure for source in (forms, credit_var, hull_white, rating_tree) for figure in source.figures()
        ]
    rows = pd.DataFrame(
        [[getattr(figure, name) for name in _COLUMNS] for figure in figures], columns=_COLUMNS
    )
    verdicts = Counter(rows["verdict"])
    if csv:
        write_csv(rows, sys.stdout)
        return not verdicts["fail"]
    rows[_NUMBERS] = rows[_NUMBERS].map("{:.8g}".format)
    for title, table in rows.groupby("table", sort=False):
        print_table(title, table.drop(columns="table"))
        for reason in dict.fromkeys(f.misprint for f in figures if f.table == title and f.misprint):
            say(f"Misprint: {reason}\n")
    say(
        f"Within tolerance: {verdicts['ok']}. Misprints: {verdicts['misprint']}. Outside: {verdicts['fail']}."
    )
    return not verdicts["fail"]
