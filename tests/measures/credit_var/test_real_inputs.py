"""Vendors' files, read as a run reads them."""

import shutil

import numpy as np
import pytest

from cdsrisk.book.holdings import build_book
from cdsrisk.ingest import ingest
from cdsrisk.market.history import build_history
from cdsrisk.measures.credit_var import credit_var, migration_tables
from cdsrisk.quality import check_results
from cdsrisk.schemas.credit import CREDIT_VAR, RATING_ASSIGNMENTS, TRANSITION_ESTIMATES, TRANSITION_MATRICES
from tests.markets import settings_of
from tests.measures.credit_var.books import AS_OF, QUOTES, rows


def history_from(real_data, folder, settings, file):
    kind = file.partition("/")[0]
    for name in {kind, "quotes"}:
        (folder / "inputs" / name).mkdir(parents=True)
    shutil.copy(real_data / file, folder / "inputs" / kind)
    if kind != "quotes":
        QUOTES.tail(5).to_csv(folder / "inputs" / "quotes" / "quotes.csv", index=False)
    return build_history(ingest(folder / "inputs", folder / "cache", settings, AS_OF).inputs, settings)


def test_one_day_of_markit_gives_a_credit_var_for_each_currency(real_data, tmp_path):
    settings, day = settings_of(credit={"correlation": {}, "horizons": ["1Y"]}), np.datetime64("2018-04-20")
    history = history_from(real_data, tmp_path, settings, "quotes/markit-2018-04-20.csv")
    tables = credit_var(history, build_book(history, day, settings), settings).tables
    check_results(tables, day)
    figures = rows(tables[CREDIT_VAR], method="copula", confidence=0.999)
    assert figures["currency"].tolist() == ["EUR", "USD"]
    assert figures["entities"].sum() == 1998 - 4 - 1  # Four have no spread, and one more is in default.
    assert (figures["standard_error"] < 0.01 * figures["var"]).all()
    assert tables[RATING_ASSIGNMENTS]["systematic_share"].median() == pytest.approx(0.3)


@pytest.mark.parametrize("file", ["sp-annual.csv", "sovereigns.csv", "events.csv"])
def test_rating_histories_give_estimates(real_data, tmp_path, file):
    settings = settings_of(matrix={"source": "duration"})
    tables = migration_tables(
        history_from(real_data, tmp_path, settings, f"ratings/{file}"), AS_OF, settings
    ).tables
    check_results(tables, AS_OF)
    staying = rows(tables[TRANSITION_ESTIMATES], from_rating="BBB", to_rating="BBB")
    assert staying["probability"].between(0.8, 0.98).tolist() == [True] * 3


@pytest.mark.parametrize(("file", "states"), [("percent-strings.csv", 8), ("sp-notched.csv", 18)])
def test_published_matrices_scale(real_data, tmp_path, file, states):
    settings = settings_of()
    results = migration_tables(
        history_from(real_data, tmp_path, settings, f"matrices/{file}"), AS_OF, settings
    )
    assert len(results.tables[TRANSITION_MATRICES]) == 3 * states**2
    assert results.tables[TRANSITION_MATRICES]["scaling_error"].max() < 0.005
