"""The history of the market from monthly parts of quotes, each laid out once and then cached."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import pandas as pd

from cdsrisk.arrays import Floats
from cdsrisk.errors import StoreError
from cdsrisk.market.grid import Grid, Outline, join, lay_out
from cdsrisk.market.history import History, build_history
from cdsrisk.market.inputs import Inputs
from cdsrisk.parallel import ALL_CORES
from cdsrisk.schemas.inputs import INPUT_TABLES, QUOTES
from cdsrisk.schemas.table import Table
from cdsrisk.settings import Settings
from cdsrisk.store.cache import Arrays
from cdsrisk.store.parts import PLACEHOLDER, LazyPart, Part
from cdsrisk.store.runs import run_log
from cdsrisk.store.tables import Tables

OTHER_INPUTS = tuple(table for table in INPUT_TABLES if table is not QUOTES)
QUOTE_DATES = replace(QUOTES, columns=QUOTES.columns[:1])


def history_of(tables: Tables, months: Sequence[Part], others: Inputs, settings: Settings) -> History:
    kept = Arrays(tables.cache and tables.cache / "history")

    def arrays(month: Part, names: Sequence[str]) -> list[Any]:
        return kept.get(f"{month.name}-{month.digest}", lambda: vars(lay_out(month.load())), names)

    def memo(key: str, compute: Callable[[], Floats]) -> Floats:
        spreads: Floats = kept.get(key, lambda: {"spreads": compute()}, ["spreads"])[0]
        return spreads

    outlines = [Outline(*arrays(month, Outline._fields)) for month in months]
    grids = ALL_CORES(lambda month: Grid(*arrays(month, [field.name for field in fields(Grid)])), months)
    history = build_history(others, settings, join(outlines, grids), memo)
    kept.prune()
    return history


def stored_history(tables: Tables, settings: Settings) -> History:
    """The history that the last run had, from the published tables alone."""
    facts = run_log(tables).query("status == 'ok'")["input_facts"]
    if facts.empty or pd.isna(facts.iloc[-1]):
        raise StoreError(
            f"{tables.folder.root} does not hold the positions and the market yet. "
            "Publish a date with this version: `cdsrisk run --date DATE`."
        )
    known = json.loads(facts.iloc[-1])
    known["short_snapshots"] = tuple(known["short_snapshots"])
    others = Inputs(QUOTES.empty(), **{table.name: tables.read(table) for table in OTHER_INPUTS}, **known)
    return history_of(tables, list(stored_parts(tables, QUOTES)), others, settings)


def stored_parts(tables: Tables, table: Table) -> Iterator[Part]:
    for name in tables.parts(table):
        if name != PLACEHOLDER:
            load = partial(tables.read, table, [name], categorical=True)
            yield LazyPart(table, name, tables.footer(table, name).digest, load)


def input_facts(inputs: Inputs) -> str:
    values = {field.name: getattr(inputs, field.name) for field in fields(inputs)}
    return json.dumps({name: value for name, value in values.items() if not isinstance(value, pd.DataFrame)})
