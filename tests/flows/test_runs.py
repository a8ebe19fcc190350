import datetime as dt
import hashlib
import json

import pandas as pd
import pytest
from prefect.logging.handlers import APILogHandler

from cdsrisk.errors import InputError, LateDataError
from cdsrisk.flows.backfill import backfill
from cdsrisk.flows.backtest import backtest
from cdsrisk.flows.daily import daily
from cdsrisk.flows.weekly import weekly
from tests.markets import random_quotes
from tests.processes import ask_prefect
from tests.workspaces import LAST, figures_of, make_workspace, result_files, small_quotes, table, write_input

DAY = dt.date.fromisoformat
QUOTES = small_quotes()


def run(workspace, date=None):
    as_of = daily(str(workspace), date and DAY(date))
    weekly(str(workspace), as_of)
    return workspace


def logs(api, workspace):
    latest = table(workspace, "runs").sort_values("run_id")["prefect_run_id"].iloc[-1]
    APILogHandler().flush()
    found = ask_prefect(api, "/logs/filter", {"logs": {"flow_run_id": {"any_": [latest]}}})
    return "\n".join(log["message"] for log in found)


def test_running_again_rewrites_nothing_and_neither_flow_overwrites_the_other(tmp_path):
    run(make_workspace(tmp_path))
    assert set(table(tmp_path, "var")["method"]) == {"historical", "creditmetrics"}
    stamps = {name: (tmp_path / "outputs" / name).stat().st_mtime_ns for name in result_files(tmp_path)}
    run(tmp_path)
    assert {
        name: (tmp_path / "outputs" / name).stat().st_mtime_ns for name in result_files(tmp_path)
    } == stamps
    assert not (tmp_path / "superseded").exists()

    runs = table(tmp_path, "runs").sort_values("run_id")
    assert runs[["flow", "status"]].values.tolist() == [["daily", "ok"], ["weekly", "ok"]] * 2
    quotes = hashlib.sha256((tmp_path / "inputs/quotes/quotes.csv").read_bytes()).hexdigest()
    assert json.loads(runs["input_hashes"].iloc[0])["quotes/quotes.csv"] == quotes
    assert (tmp_path / "reports/index.html").read_bytes() == (tmp_path / f"reports/{LAST}.html").read_bytes()


def test_later_rows_and_the_order_of_rows_change_no_figure(tmp_path):
    day = "2024-06-12"
    newcomer = random_quotes(("Aardvark",), ("1Y", "5Y"), days=5, end=LAST)
    downgrade = [("2023-01-02", "Acme", "A"), ("2023-01-02", "Borealis", "BB+"), ("2024-06-13", "Acme", "D")]
    whole = make_workspace(
        tmp_path / "whole",
        pd.concat([QUOTES, newcomer]).sample(frac=1, random_state=0),
        ratings=pd.DataFrame(downgrade[::-1], columns=["date", "entity", "rating"]),
    )
    cut = make_workspace(tmp_path / "cut", QUOTES[QUOTES["date"] <= day])
    for workspace in (whole, cut):
        (workspace / "cdsrisk.toml").write_text("[backtest]\nperiods = 3\n[credit]\nscenarios = 2000")
        run(workspace, day)
    assert len(figures_of(cut, day)) > 10
    assert figures_of(whole, day) == figures_of(cut, day)
    for name in ("weekly_premiums", "backtest_observations"):
        pd.testing.assert_frame_equal(table(whole, name), table(cut, name))
    assert table(cut, "weekly_premiums")["observations"].iloc[-1] == 3


def test_a_corrected_file_restates_later_dates_and_keeps_the_earlier_results(tmp_path):
    workspace = make_workspace(tmp_path / "live")
    backfill(DAY("2024-06-21"), DAY("2024-06-25"), str(workspace))
    before = result_files(workspace)
    corrected = QUOTES.assign(
        spread_bp=QUOTES["spread_bp"].mask(QUOTES["date"] == "2024-06-24", lambda s: s * 1.2)
    )
    write_input(workspace, "quotes", corrected)
    run(workspace, "2024-06-26")

    fresh = make_workspace(tmp_path / "fresh", corrected)
    backfill(DAY("2024-06-21"), DAY("2024-06-25"), str(fresh))
    for day in ("2024-06-21", "2024-06-24", "2024-06-25"):
        assert figures_of(workspace, day) == figures_of(fresh, day)
    kept = {path.name: path.read_bytes() for path in workspace.glob("superseded/*/var/*")}
    names = ["2024-06-24.daily.parquet", "2024-06-25.daily.parquet"]
    assert kept == {name: before[f"var/{name}"] for name in names}
    tested = table(workspace, "backtest_observations")
    pd.testing.assert_frame_equal(
        tested[tested["end_date"] <= DAY("2024-06-25")].reset_index(drop=True),
        table(fresh, "backtest_observations"),
    )


def test_a_removed_file_withdraws_its_date(tmp_path):
    make_workspace(tmp_path, QUOTES[QUOTES["date"] < LAST])
    delivery = write_input(tmp_path, "quotes", QUOTES[QUOTES["date"] == LAST], "latest")
    run(tmp_path)
    delivery.unlink()
    run(tmp_path)
    assert not [name for name in result_files(tmp_path) if LAST in name]
    assert table(tmp_path, "backtest_observations")["end_date"].max() == DAY("2024-06-27")
    assert len(list(tmp_path.glob(f"superseded/*/var/{LAST}*"))) == 2
    assert (table(tmp_path, "runs")["status"] == "withdrawn").sum() == 2
    assert sorted(path.name for path in (tmp_path / "reports").iterdir()) == ["2024-06-27.html", "index.html"]


def test_a_backfill_resumes_and_a_backtest_computes_only_what_is_new(tmp_path, prefect_api):
    make_workspace(tmp_path)
    backfill(DAY("2024-06-21"), DAY("2024-06-23"), str(tmp_path))
    backfill(DAY("2024-06-21"), DAY("2024-06-25"), str(tmp_path))
    runs = table(tmp_path, "runs").sort_values("run_id")
    assert (runs["flow"] + runs["as_of"].map(" {:%d}".format)).tolist() == [
        "daily 21", "weekly 21", "daily 24", "daily 25", "weekly 25",
    ]  # fmt: skip
    assert "2 periods to compute, 12 already stored" in logs(prefect_api, tmp_path)

    backtest(str(tmp_path), DAY("2024-06-03"), DAY("2024-06-25"))
    tested = table(tmp_path, "backtest_observations").query("scope == 'total' and method == 'historical'")
    tested = tested.query("horizon == '1D' and confidence == 0.99").set_index("forecast_date")
    assert len(tested) == 16
    published = table(tmp_path, "var").query("scope == 'total' and horizon == '1D' and confidence == 0.99")
    assert tested.loc[DAY("2024-06-24"), "var"] == pytest.approx(
        published.set_index("as_of").loc[DAY("2024-06-24"), "var"], rel=1e-12
    )
    assert set(table(tmp_path, "backtest_summary")["span"]) == {"rolling", "range"}
    assert (tmp_path / "reports/backtest-2024-06-25.html").exists()


def test_a_refused_run_is_on_record_and_changes_no_result(tmp_path):
    daily(str(make_workspace(tmp_path)))
    before = result_files(tmp_path)
    with pytest.raises(LateDataError):
        daily(str(tmp_path), DAY("2024-07-01"))
    write_input(
        tmp_path, "quotes", QUOTES.assign(spread_bp=QUOTES["spread_bp"].mask(QUOTES.index % 10 == 0, -1))
    )
    with pytest.raises(InputError, match=r"quotes/quotes\.csv"):
        daily(str(tmp_path))
    assert result_files(tmp_path) == before
    runs = table(tmp_path, "runs").sort_values("run_id")
    assert runs["status"].tolist() == ["ok", "failed", "failed"]
    assert "no quotes for 2024-07-01" in runs["error"].iloc[1]


def test_a_faulty_position_is_set_aside_and_every_sum_says_so(tmp_path):
    terms = {"entity": "Acme", "side": "sell", "coupon_bp": 100, "maturity": "2029-06-20"}
    positions = [{"position_id": f"P{n}", "notional": 1e6 if n else "lots", **terms} for n in range(25)]
    run(make_workspace(tmp_path, positions=positions))
    assert table(tmp_path, "quarantine")["source_row"].tolist() == [2]
    for name in ("var", "credit_var", "stressed_var"):
        rows = table(tmp_path, name)
        assert rows["flags"].str.contains("quarantined_positions").equals(rows["scope"] != "position")
