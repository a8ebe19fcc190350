import datetime as dt

import numpy as np

from cdsrisk.store.retention import expire
from cdsrisk.store.workspace import open_workspace

FILES = {
    "reports/2024-05-28.html": False,
    "reports/backtest-2024-05-28.html": False,
    "reports/2024-05-29.html": True,
    "reports/2024-01-02.html": True,  # just asked for
    "reports/index.html": True,
    "reports/2024-01-03 for the board.html": True,
    "superseded/20240623T235959000000-ab12/var/old.parquet": False,
    "superseded/20240624T000001000000-ab12/var/old.parquet": True,
    "superseded/20200101 audit/var/old.parquet": True,
}


def test_only_our_own_old_files_go_and_only_if_asked(tmp_path):
    for name in FILES:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    dates = (np.datetime64("2024-06-28"), np.datetime64("2024-01-02"), dt.date(2024, 7, 1))
    assert expire(open_workspace(tmp_path), *dates) == 0
    (tmp_path / "cdsrisk.toml").write_text("[storage]\nkeep_reports_days = 30\nkeep_superseded_days = 7")
    assert expire(open_workspace(tmp_path), *dates) == 3
    assert {name: (tmp_path / name).exists() for name in FILES} == FILES
