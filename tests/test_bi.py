"""The SQL of the BI page, run as printed on the demo's output."""

import re
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pytest

DOCS = Path(__file__).parents[1] / "docs"
QUERIES = re.findall(r"```sql\n(.*?)```", (DOCS / "guides/bi.md").read_text(), re.DOTALL)
FIGURE = "scope == 'total' and method == 'filtered' and horizon == '1D' and confidence == 0.99"


@pytest.fixture
def outputs(demo_workspace, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(demo_workspace / "outputs", tmp_path / "outputs")


def query(sql):
    with duckdb.connect() as connection:
        connection.execute((DOCS / "guides/views.sql").read_text())
        return connection.execute(sql).df()


def add_daily_run(outputs, as_of, *statuses):
    """Copy the demo's daily VaR to another date, with a row in `runs` for each status."""
    duckdb.execute(
        f"COPY (SELECT * REPLACE (DATE '{as_of}' AS as_of) FROM 'outputs/var/2025-06-27.daily.parquet') "
        f"TO 'outputs/var/{as_of}.daily.parquet'"
    )
    for n, status in enumerate(statuses):
        duckdb.execute(
            f"COPY (SELECT * REPLACE (DATE '{as_of}' AS as_of, '{status}' AS status, '9{n}' AS run_id) "
            "FROM 'outputs/runs/*.parquet' WHERE flow = 'daily' LIMIT 1) "
            f"TO '{outputs}/runs/{as_of}-{n}.parquet'"
        )


def test_every_query_of_the_page_gives_rows(outputs):
    assert len(QUERIES) == 5
    assert all(len(query(sql)) for sql in QUERIES)


def test_latest_var_is_the_published_table(outputs):
    published = pd.read_parquet(outputs / "var")
    assert sorted(query("FROM latest_var")["var"].dropna()) == sorted(published["var"].dropna())


@pytest.mark.parametrize(
    ("statuses", "latest"),
    [
        (["ok"], "2025-06-30"),
        (["ok", "failed"], "2025-06-30"),
        (["ok", "withdrawn"], "2025-06-27"),
        (["failed"], "2025-06-27"),
        ([], "2025-06-27"),
    ],
)
def test_each_flow_shows_its_latest_completed_date(outputs, statuses, latest):
    add_daily_run(outputs, "2025-06-30", *statuses)
    dates = query("SELECT DISTINCT flow, as_of::TEXT FROM latest_var ORDER BY flow")
    assert dates.to_numpy().tolist() == [["daily", latest], ["weekly", "2025-06-27"]]
    assert set(query("SELECT as_of::TEXT AS day FROM var_history")["day"]) == {"2025-06-27", latest}


def test_exceedances_are_the_losses_above_var(outputs):
    observations = pd.read_parquet(outputs / "backtest_observations")
    found = query("FROM exceedances")
    assert len(found) == observations["exceedance"].sum()
    assert (-found["pnl"] > found["var"]).all()
    assert found.query(FIGURE).set_index("end_date").loc["2024-11-13", "drivers"][0] == "Fenwold Retail"


def test_contributions_add_up_to_the_total(outputs):
    total = pd.read_parquet(outputs / "var").query(FIGURE)["var"].item()
    assert query(QUERIES[-1])["contribution"].sum() == pytest.approx(total)
