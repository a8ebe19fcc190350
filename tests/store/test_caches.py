from dataclasses import replace

import numpy as np
import pandas as pd

from cdsrisk.market.history import build_history
from cdsrisk.market.inputs import Inputs
from cdsrisk.schemas.inputs import QUOTES
from cdsrisk.settings import Settings
from cdsrisk.store.history import history_of
from cdsrisk.store.parts import Replacement, split
from cdsrisk.store.runs import published, run_log
from cdsrisk.store.workspace import open_workspace
from tests.markets import random_quotes, tidy
from tests.workspaces import put


def test_the_log_of_runs_is_the_same_from_its_cache_or_a_damaged_one(tmp_path):
    days = np.arange("2024-06-01", "2024-06-23", dtype="datetime64[D]")
    for day in days[:-1]:
        put(tmp_path, day=day)
    tables = open_workspace(tmp_path).tables
    first = run_log(tables)
    [entry] = tables.cache.iterdir()
    assert run_log(tables).equals(first)
    put(tmp_path, day=days[-1])
    min(tmp_path.glob("outputs/runs/*")).unlink()
    assert list(published(tables, "daily")) == list(days[1:])
    entry.write_bytes(entry.read_bytes()[:-50])
    assert list(published(tables, "daily")) == list(days[1:])


def test_a_history_from_cached_months_is_that_of_the_whole_frame(tmp_path):
    quotes = random_quotes(days=70).assign(quote_type="quoted")
    quotes = quotes[(quotes["tenor"] != "3Y") | ~quotes["date"].between("2024-04-29", "2024-05-03")]
    tables, settings = open_workspace(tmp_path).tables, Settings()

    def kept_after(quotes, rate):
        rows = tidy("quotes", quotes)
        rates = [{"date": day, "currency": "USD", "tenor": "5Y", "zero_rate": r} for day, r in rate.items()]
        others = Inputs(QUOTES.empty(), rates=tidy("rates", rates))
        history = history_of(tables, list(split(Replacement(QUOTES, rows))), others, settings)
        whole = build_history(replace(others, quotes=rows), settings)
        np.testing.assert_array_equal(history.spreads, whole.spreads)
        assert np.nanmax(np.abs(history.spreads - history.quotes)) > 1e-6
        return set((tables.cache / "history").iterdir())

    first = kept_after(quotes, {"2024-01-02": 0.03})
    newcomer = random_quotes(("Aardvark",), days=5).assign(quote_type="quoted")
    second = kept_after(pd.concat([quotes, newcomer]), {"2024-01-02": 0.03, "2024-06-10": 0.05})
    # Of four months' grids and par spreads, only June's are made again.
    assert (len(first), len(second), len(second - first)) == (8, 8, 2)
    for entry in second:
        entry.write_bytes(entry.read_bytes()[::-1])
    kept_after(quotes, {"2024-01-02": 0.01})
