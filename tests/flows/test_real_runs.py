import datetime as dt
import shutil

import pytest

from cdsrisk.flows.daily import daily
from cdsrisk.flows.weekly import weekly
from tests.workspaces import table

FORM_1 = {
    ("Goldman Sachs", "5Y"): 228.6275, ("Goldman Sachs", "3Y"): 216.4376,
    ("Bank of America", "5Y"): 273.3807, ("Bank of America", "3Y"): 259.9577,
    ("Wells Fargo", "5Y"): 115.1233, ("Wells Fargo", "3Y"): 87.0887,
    ("AIG", "5Y"): 320.2020, ("Caterpillar", "5Y"): 92.5854,
    ("Wal-Mart", "5Y"): 50.0979, ("Hewlett-Packard", "5Y"): 99.6533,
}  # fmt: skip


def test_the_papers_seven_names(tmp_path, real_data, prefect_api):
    shutil.copytree(real_data / "seven-names", tmp_path / "inputs", copy_function=shutil.copyfile)
    (tmp_path / "cdsrisk.toml").write_text("[backtest]\nperiods = 20")
    weekly(str(tmp_path), daily(str(tmp_path)))

    quotes = table(tmp_path, "quotes")
    assert len(quotes) + len(table(tmp_path, "quarantine")) == 10_785
    year = quotes[quotes["date"].between(dt.date(2011, 3, 31), dt.date(2012, 3, 30))]
    means = year.groupby(["entity", "tenor"])["spread_bp"].mean()
    assert means.to_dict() == pytest.approx(FORM_1, rel=0.025)
    assert means["Goldman Sachs", "5Y"] == pytest.approx(228.6237, abs=5e-5)
    weeks = table(tmp_path, "weekly_premiums").set_index(["entity", "tenor", "week_ending"])[
        "average_spread_bp"
    ]
    assert weeks["Goldman Sachs", "5Y", dt.date(2011, 10, 7)] == pytest.approx(386.0273, abs=5e-5)

    var = table(tmp_path, "var").query("scope == 'position'")
    five_years = var[var["name"].str.endswith("5Y")].set_index("name")
    assert set(five_years.groupby(["method", "horizon", "confidence"])["var"].idxmin()) == {"Wal-Mart 5Y"}
