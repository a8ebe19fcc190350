"""The committed sample inputs are the generator's, and behave like market data."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

DATA = Path(__file__).parents[1] / "data"
INPUTS = DATA / "sample" / "inputs"


def contents(folder):
    return {path.relative_to(folder): path.read_text() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def changes():
    """Daily log changes of the 5Y spread, a column for each name quoted throughout."""
    quotes = pd.read_csv(INPUTS / "quotes" / "generated-europe.csv").query("tenor == '5Y'")
    return np.log(quotes.pivot(index="date", columns="entity", values="spread_bp")).diff().dropna()


def test_committed_files_are_what_the_generator_writes(tmp_path):
    runpy.run_path(str(DATA / "generate.py"))["main"](tmp_path)
    written, committed = contents(tmp_path), contents(INPUTS)
    assert written.keys() == committed.keys()
    assert [name for name in written if written[name] != committed[name]] == []


def test_changes_have_fat_tails(changes):
    assert (stats.kurtosis(changes) > 1).all()


def test_volatility_clusters(changes):
    assert changes.abs().apply(pd.Series.autocorr).mean() > 0.1


def test_names_share_a_factor(changes):
    assert changes.corr().to_numpy().min() > 0.25
