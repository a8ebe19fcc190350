import shutil

import numpy as np
import pytest

from cdsrisk.book.holdings import build_book
from cdsrisk.ingest import ingest
from cdsrisk.market.history import build_history
from cdsrisk.measures.backtest import observe, periods
from cdsrisk.measures.market_var import market_var, stress_tests
from cdsrisk.quality import check_results
from cdsrisk.settings import Settings
from tests.measures.market_var.runs import by_name, rows_of

SETTINGS = Settings()


def history_from(file, folder):
    (folder / "inputs/quotes").mkdir(parents=True)
    shutil.copyfile(file, folder / "inputs/quotes" / file.name)
    ingested = ingest(folder / "inputs", folder / "cache", SETTINGS, np.datetime64("2030-01-01"))
    return build_history(ingested.inputs, SETTINGS)


@pytest.mark.parametrize(
    ("file", "name", "dates"),
    [
        ("datastream-sovereigns.xlsx", "Greece|Hellenic", ["2012-03-09", "2013-12-20", "2016-06-17"]),
        ("markit-history/DAL.csv", "Delta", ["2005-09-16", "2005-10-14", "2007-06-15"]),
    ],
)
def test_a_defaulted_names_quotes_never_give_an_unflagged_zero(real_data, tmp_path, file, name, dates):
    history = history_from(real_data / "quotes" / file, tmp_path)
    for date in np.array(dates, dtype="datetime64[D]"):
        book = build_book(history, date, SETTINGS)
        found, stress = market_var(history, book, SETTINGS), stress_tests(history, book, SETTINGS)
        tested = observe(history, SETTINGS, periods(history, SETTINGS, None, date, 2))
        check_results({**found.tables, **stress.tables, **tested.tables}, date)
        var = by_name(found)["var"]
        own = var[var["name"].str.contains(name, case=False)]
        assert len(own)
        assert ((own["var"] > 100) | (own["flags"] != "") | (own["status"] != "ok")).all()


def test_wal_mart_has_the_smallest_5y_var(real_data, tmp_path):
    history = history_from(real_data / "seven-names/quotes/quotes.csv", tmp_path)
    var = by_name(market_var(history, build_book(history, history.dates[-1], SETTINGS), SETTINGS))["var"]
    for _, rows in rows_of(var[var["name"].str.endswith("5Y")], method="historical").groupby(
        ["horizon", "confidence"]
    ):
        assert rows.set_index("name")["var"].idxmin().startswith("Wal")
