import shutil

import numpy as np

from cdsrisk.book.holdings import build_book
from cdsrisk.ingest import ingest
from cdsrisk.market.history import build_history
from cdsrisk.measures.exposure import exposure_profiles
from cdsrisk.settings import Settings
from tests.measures.structural.market import run


def test_two_thousand_real_curves_have_trees_that_start_at_par(real_data, tmp_path):
    (tmp_path / "inputs/quotes").mkdir(parents=True)
    shutil.copy(real_data / "quotes/markit-2018-04-20.csv", tmp_path / "inputs/quotes")
    settings, day = Settings(), np.datetime64("2018-04-20")
    history = build_history(ingest(tmp_path / "inputs", tmp_path / "cache", settings, day).inputs, settings)
    book = build_book(history, day, settings)
    summary = run(exposure_profiles, history, book, settings)[0]["exposure_summary"]
    assert summary["status"].tolist() == book.positions.status.tolist()
    fitted = book.positions.priced & ~book.positions.adjusted
    gaps = np.abs(summary["par_spread_bp"] / 1e4 / book.positions.coupon - 1)[fitted]
    assert len(gaps) > 3900
    assert gaps.max() < 0.01
