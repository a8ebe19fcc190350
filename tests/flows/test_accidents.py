"""What goes wrong with deliveries, and what a run then does."""

import datetime as dt
import gzip
import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from cdsrisk.cli import app
from cdsrisk.cli.status import assess
from cdsrisk.errors import InputError, LateDataError
from cdsrisk.flows.daily import daily
from cdsrisk.flows.weekly import weekly
from cdsrisk.store.workspace import open_workspace
from tests.markets import random_quotes
from tests.workspaces import (
    LAST,
    SHORT,
    figures_of,
    make_workspace,
    result_files,
    small_quotes,
    table,
    write_input,
)

pytestmark = pytest.mark.usefixtures("blank_reports")

DAY = dt.date.fromisoformat
QUOTES = small_quotes(days=300).sort_values("date", ignore_index=True)
EVENING = dt.datetime(2024, 6, 28, 19)
NO_WAIT = "[schedule]\nlate_retries = 0\n"


def workspace_of(folder, quotes=QUOTES, settings="", **others):
    make_workspace(folder, quotes, **others)
    (folder / "cdsrisk.toml").write_text(SHORT + settings)
    return folder


def status(workspace):
    return assess(open_workspace(workspace), dt.datetime.now(dt.UTC), None)


def dates_of(workspace):
    return sorted(table(workspace, "var")["as_of"].astype(str).unique())


def test_lost_history_is_refused(tmp_path):
    rates = pd.DataFrame(
        {"date": QUOTES["date"].unique(), "currency": "USD", "tenor": "5Y", "zero_rate": 0.04}
    )
    workspace_of(tmp_path, rates=rates)
    for day in ("2024-06-26", "2024-06-27"):
        daily(tmp_path, DAY(day))
    before = result_files(tmp_path)

    write_input(tmp_path, "quotes", QUOTES[:1080])
    with pytest.raises(InputError, match=r"120 quotes from 2024-05-20 .*quotes/quotes\.csv.*--accept-loss"):
        daily(tmp_path)
    write_input(tmp_path, "quotes", QUOTES)
    write_input(tmp_path, "rates", rates[:270])
    with pytest.raises(InputError, match=r"The rates have 270 rows where they had 300.*rates/rates\.csv"):
        daily(tmp_path)
    assert result_files(tmp_path) == before
    assert not status(tmp_path)["healthy"]


def test_withdrawn_dates_are_holes_and_come_back_by_themselves(tmp_path):
    workspace_of(tmp_path)
    for day in ("2024-06-26", "2024-06-27"):
        daily(tmp_path, DAY(day))
    before = result_files(tmp_path)
    write_input(tmp_path, "quotes", QUOTES[:1080])
    daily(tmp_path, accept_loss=True)
    assert dates_of(tmp_path) == ["2024-05-17"]
    meanwhile = status(tmp_path)

    write_input(tmp_path, "quotes", QUOTES)
    daily(tmp_path)
    assert dates_of(tmp_path) == ["2024-05-17", "2024-06-26", "2024-06-27", LAST]
    assert all(
        figures_of(tmp_path, "2024-06-26")[name] == before[name]
        for name in figures_of(tmp_path, "2024-06-26")
    )
    assert (tmp_path / "reports/2024-06-26.html").exists()
    assert meanwhile["holes"] == ["2024-06-26", "2024-06-27"]
    holes = status(tmp_path)["holes"]
    assert (holes[0], holes[-1], len(holes)) == ("2024-05-20", "2024-06-25", 27)


def test_a_partial_delivery_is_waited_for(tmp_path, receiver):
    quotes = random_quotes(days=80)
    late = (quotes["date"] == LAST) & (quotes["entity"] != "Acme")
    workspace_of(tmp_path, quotes[~late], NO_WAIT + receiver.settings)
    with pytest.raises(
        LateDataError, match=r"2 quotes of 1 names, where 6 of 3 are usual\. Missing: Borealis, Cobalt"
    ):
        daily(tmp_path, slot=EVENING)
    assert [body["event"] for body in receiver.taken] == ["cdsrisk.late-data"]


def test_a_restatement_over_the_limit_is_told(tmp_path, receiver):
    quotes = random_quotes(days=80)
    late = (quotes["date"] == LAST) & (quotes["entity"] != "Acme")
    workspace_of(tmp_path, quotes[~late], NO_WAIT + receiver.settings)
    daily(tmp_path, DAY(LAST))
    used = table(tmp_path, "var").query("scope == 'total' and confidence == 0.99")["var"].item()
    with (tmp_path / "cdsrisk.toml").open("a") as settings:
        settings.write(f"[[limits]]\namount = {1.2 * used}\n")
    rest = quotes[late].assign(spread_bp=lambda rows: rows["spread_bp"] * 1.6)
    monday = pd.concat([quotes[quotes["date"] == "2024-06-27"].assign(date=pd.Timestamp("2024-07-01"))])
    write_input(tmp_path, "quotes", pd.concat([rest, monday]), "rest")
    daily(tmp_path, slot=EVENING + dt.timedelta(days=3))
    [breach] = [body for body in receiver.taken if body["as_of"] == LAST]
    assert (breach["event"], breach["restated"]) == ("cdsrisk.limit-breach", True)
    assert f"Limits breached on {LAST}, after a restatement: 1." in status(tmp_path)["warnings"]


def test_a_nearly_whole_delivery_is_published_after_the_wait(tmp_path, receiver):
    quotes = random_quotes([f"Name {n}" for n in range(12)], ("5Y",), days=70)
    workspace_of(tmp_path, quotes.drop(quotes.index[-1]), NO_WAIT + receiver.settings)
    assert daily(tmp_path, slot=EVENING) == DAY(LAST)
    [late] = receiver.taken
    assert (late["event"], "Missing: Name 11." in late["text"]) == ("cdsrisk.late-data", True)


def test_a_correction_that_makes_an_exceedance_is_told_once(tmp_path, receiver):
    workspace_of(tmp_path, settings=receiver.settings)
    weekly(tmp_path, DAY("2024-06-14"))
    assert not table(tmp_path, "backtest_observations").query("scope == 'total'")["exceedance"].iloc[-1]
    wider = QUOTES["spread_bp"].mask(QUOTES["date"] >= "2024-06-14", QUOTES["spread_bp"] * 1.3)
    write_input(tmp_path, "quotes", QUOTES.assign(spread_bp=wider))
    receiver.taken.clear()
    weekly(tmp_path)
    [told] = [body for body in receiver.taken if body["event"] == "cdsrisk.exceedance" and body["restated"]]
    assert {row["end_date"] for row in told["rows"]} == {"2024-06-14"}
    assert any("Earlier losses found above VaR" in text for text in status(tmp_path)["warnings"])


def test_an_old_correction_recomputes_only_what_reads_all_of_history(tmp_path, caplog):
    live = workspace_of(tmp_path / "live")
    daily(live, DAY("2024-06-26"))
    stamp = (live / "reports/2024-06-26.html").stat().st_mtime_ns
    old = QUOTES["date"] == "2023-09-05"
    write_input(live, "quotes", QUOTES.assign(spread_bp=QUOTES["spread_bp"] + 0.01 * (QUOTES.index == 1)))
    caplog.clear()
    daily(live, DAY("2024-06-27"))
    assert caplog.text.count("Rows computed: var ") == 1
    assert (live / "reports/2024-06-26.html").stat().st_mtime_ns == stamp

    crisis = QUOTES.assign(spread_bp=QUOTES["spread_bp"].mask(old, QUOTES["spread_bp"] * 1.4))
    write_input(live, "quotes", crisis)
    daily(live, DAY("2024-06-27"))
    fresh = workspace_of(tmp_path / "fresh", crisis)
    daily(fresh, DAY("2024-06-26"))
    assert figures_of(live, "2024-06-26") == figures_of(fresh, "2024-06-26")
    assert {path.parent.name for path in live.glob("superseded/*/*var/2024-06-26*")} == {"stressed_var"}
    assert (live / "reports/2024-06-26.html").stat().st_mtime_ns > stamp


def test_from_cron_a_holiday_is_quiet_and_missed_days_are_made_up(tmp_path, receiver):
    today = pd.Timestamp.now("UTC").date()
    days = [day.date() for day in pd.bdate_range(end=today - dt.timedelta(days=1), periods=3)]
    schedule = f"{NO_WAIT}timezone = 'UTC'\nholidays = [{today}, {today + dt.timedelta(days=1)}]\n"
    workspace_of(tmp_path, random_quotes(days=70, end=days[-1]), schedule + receiver.settings)
    daily(tmp_path, days[0])
    # Without --debug, the command would quieten the log of every process that a later test starts.
    command = ["run", "--debug", "--scheduled", "--only", "daily", "--workspace", str(tmp_path)]
    assert [CliRunner().invoke(app, command).exit_code for _ in range(2)] == [0, 0]
    assert (len(table(tmp_path, "runs")), dates_of(tmp_path)) == (3, [str(day) for day in days])
    assert receiver.taken == []
    assert json.loads(CliRunner().invoke(app, ["status", "--json", *command[-2:]]).stdout)["holes"] == []


def test_neither_archiving_a_file_nor_overwriting_a_snapshot_restates_anything(tmp_path):
    quotes = QUOTES[QUOTES["date"] >= "2024-04-01"]
    old = quotes["date"] < "2024-06-01"
    trade = {"entity": "Acme", "side": "sell", "notional": 1e6, "coupon_bp": 100, "maturity": "2029-06-20"}
    workspace_of(tmp_path, quotes[~old], positions=[{**trade, "as_of": "2024-06-27"}])
    path = write_input(tmp_path, "quotes", quotes[old], "spring")
    daily(tmp_path, DAY("2024-06-27"))
    (path.parent / "archive").mkdir()
    (path.parent / "archive/spring.csv.gz").write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()
    daily(tmp_path)
    write_input(tmp_path, "positions", [{**trade, "as_of": LAST, "notional": 2e6}])
    daily(tmp_path)
    assert table(tmp_path, "runs")["as_of"].astype(str).tolist() == ["2024-06-27", LAST, LAST]
    assert table(tmp_path, "valuations")["notional"].tolist() == [1e6, 2e6]
