"""`cdsrisk.open`, `what-if` and `export`, on what a real run has published."""

import datetime as dt
import io
import re
import runpy
import shutil
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import cdsrisk
from cdsrisk.cli import app
from cdsrisk.errors import InputError, StoreError
from cdsrisk.store.workspace import open_workspace, writer_lock
from tests.markets import random_quotes
from tests.processes import ROOT
from tests.workspaces import LAST, make_workspace, result_files, table, write_input

FORMULA = '=HYPERLINK("x")'
TERMS = {"side": "sell", "notional": 1e7, "coupon_bp": 100, "maturity": "2029-06-20", "book": "Main"}
HELD = [
    TERMS | {"position_id": "007", "entity": "Acme"},
    TERMS | {"position_id": FORMULA, "entity": "Borealis"},
]
TRADE = TERMS | {"entity": "Cobalt"}
SETTINGS = """
[var]
methods = ["historical"]
horizons = ["1D"]
detail_limit = 1
[[limits]]
amount = 9e6
[[limits]]
measure = "net_notional"
entity = "*"
amount = 12.5e6
"""


@pytest.fixture(scope="module")
def workspaces(prefect_server, tmp_path_factory):
    """A published workspace, and its twin that was run again with the trade added."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from cdsrisk.flows.daily import daily

    folder, twin = tmp_path_factory.mktemp("desk") / "demo", tmp_path_factory.mktemp("twin") / "twin"
    entities = [{"entity": "Cobalt", "aliases": "COB"}]
    make_workspace(folder, random_quotes(days=80), positions=HELD, entities=entities)
    (folder / "cdsrisk.toml").write_text(SETTINGS)
    with temporary_settings({PREFECT_API_URL: prefect_server}):
        daily(str(folder))
        shutil.copytree(folder, twin)
        write_input(twin, "positions", [TRADE | {"position_id": "new"}], "more")
        daily(str(twin))
    shutil.rmtree(folder / "inputs")
    return folder, twin


@pytest.fixture
def folder(workspaces):
    return workspaces[0]


def command(folder, *arguments):
    return CliRunner().invoke(app, [*map(str, arguments), "--workspace", str(folder)])


def test_what_if_equals_the_full_run_with_no_prefect_no_lock_and_no_inputs(workspaces, tmp_path):
    folder, twin = workspaces
    pd.DataFrame([TRADE | {"entity": "cob"}]).to_csv(trades := tmp_path / "trades.csv", index=False)
    script = (
        "import sys; from cdsrisk.cli import app; app(sys.argv[1:], standalone_mode=False);"
        "assert not {'prefect', 'great_expectations'} & sys.modules.keys()"
    )
    before = result_files(folder)
    with writer_lock(open_workspace(folder)):
        shown = subprocess.check_output(
            [sys.executable, "-c", script, "what-if", trades, "--csv"], cwd=folder, text=True
        )
    assert result_files(folder) == before
    answer = pd.read_csv(io.StringIO(shown))
    assert list(answer) == ["scope", "name", "measure", "method", "horizon", "confidence", "before", "after"]
    for column, source in (("before", folder), ("after", twin)):
        rows = answer[answer["measure"] == "var"].merge(table(source, "var"))
        assert set(rows["scope"]) >= {"total", "book"}
        assert rows[column].tolist() == pytest.approx(rows["var"].tolist())
        total = answer[answer["scope"] == "total"].set_index("measure")[column]
        assert total["cs01"] == pytest.approx(table(source, "valuations")["cs01"].sum())
        assert total["var_limit"] == pytest.approx(
            table(source, "limits").query("measure == 'var'")["utilisation"].item()
        )


def test_the_screen_marks_a_new_breach(folder, tmp_path):
    pd.DataFrame([TRADE | {"entity": "Acme"}]).to_csv(trades := tmp_path / "trades.csv", index=False)
    shown = command(folder, "what-if", trades).output
    assert re.search(r"Acme +net notional +USD +12,500,000 +80% +160% +NEW BREACH", shown)
    assert re.search(r"net notional +USD +-20,000,000 +-30,000,000 +-10,000,000", shown)


@pytest.mark.parametrize(
    ("trades", "words"),
    [
        ([TRADE, TRADE | {"maturity": "soon"}], "row 3"),
        (TRADE | {"coupon_bp": None}, "coupon"),
        (TRADE | {"attachment": 0.03}, "row 2.*detachment"),
        (TRADE | {"entity": "Kobalt"}, "no_quotes"),
        ([], "no trades"),
        ("nowhere.csv", "not a file"),
    ],
)
def test_faulty_trades_are_refused(folder, trades, words):
    with pytest.raises(InputError, match=words):
        cdsrisk.open(folder).what_if(trades)


def test_tables_come_by_name_and_date(folder, tmp_path):
    desk = cdsrisk.open(folder)
    assert desk.dates == [dt.date.fromisoformat(LAST)]
    assert desk.valuations()["mtm"].tolist() == table(folder, "valuations")["mtm"].tolist()
    assert desk.var(pd.Timestamp(LAST))["var"].tolist() == table(folder, "var")["var"].tolist()
    assert all(len(desk.table(name)) for name in ("quotes", "pnl_explain", "issuer_risk"))
    for ask, words in [
        (lambda: desk.table("valuation"), "Did you mean 'valuations'"),
        (lambda: desk.var("2024-06-27"), "cdsrisk run --date 2024-06-27"),
        (lambda: desk.var("yesterday"), "not a date"),
        (lambda: cdsrisk.open(tmp_path).var(), "no daily figures yet"),
    ]:
        with pytest.raises(StoreError, match=words):
            ask()


def test_an_open_workspace_follows_a_later_run(workspaces, tmp_path):
    desk = cdsrisk.open(shutil.copytree(workspaces[0], tmp_path / "copy"))
    first = desk.what_if(TRADE)
    shutil.copytree(workspaces[1] / "outputs", tmp_path / "copy/outputs", dirs_exist_ok=True)
    total = "scope == 'total'"
    assert desk.what_if(TRADE).query(total)["before"].tolist() == pytest.approx(
        first.query(total)["after"].tolist()
    )


def test_the_workbook_has_real_dates_and_numbers_and_no_formulas(folder, tmp_path):
    assert command(folder, "export", tmp_path / "risk.xlsx").exit_code == 0
    workbook = openpyxl.load_workbook(tmp_path / "risk.xlsx")
    assert set(workbook.sheetnames) >= {"var", "limits", "pnl_explain", "valuations", "issuer_risk"}
    headings, *rows = workbook["valuations"].iter_rows()
    cells = {heading.value: [row[place] for row in rows] for place, heading in enumerate(headings)}
    assert [(cell.value, cell.data_type) for cell in cells["position_id"]] == [("007", "s"), (FORMULA, "s")]
    assert cells["maturity"][0].value == dt.datetime(2029, 6, 20)
    assert [cell.value for cell in cells["mtm"]] == pytest.approx(table(folder, "valuations")["mtm"].tolist())
    assert ".xlsx" in command(folder, "export", tmp_path / "risk.csv").output
    assert "cannot be written" in command(folder, "export", tmp_path / "no/risk.xlsx").output


def test_the_example_finds_the_largest_trade_within_the_limits(folder, capsys):
    runpy.run_path(str(ROOT / "examples/size_a_trade.py"))["main"](str(folder), "Acme")
    assert (
        capsys.readouterr().out
        == "Sell at most 2,000,000 of Acme.\nMore would breach: net_notional_limit of Acme\n"
    )


@pytest.mark.parametrize(
    ("page", "shown"), [("pnl", "roll_down"), ("limits", "Borealis"), ("what-if", "var_limit")]
)
def test_the_guides_examples_run(folder, page, shown, monkeypatch, capsys):
    monkeypatch.chdir(folder.parent)
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / f"docs/guides/{page}.md").read_text("utf-8"), re.S)
    with pd.option_context("display.max_columns", None):
        exec(code, {})
    assert shown in capsys.readouterr().out


def test_changed_settings_are_not_answered_from_the_published_scenarios(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / "cdsrisk.toml").write_text(SETTINGS.replace("[var]", '[var]\nshocks = "absolute"'))
    relative, absolute = (cdsrisk.open(each).what_if(TRADE)["before"][0] for each in (folder, copy))
    (copy / "cdsrisk.toml").write_text('[var]\nmethods = ["historical"]\nshocks = "absolute"')
    assert relative != absolute == cdsrisk.open(copy).what_if(TRADE)["before"][0]
