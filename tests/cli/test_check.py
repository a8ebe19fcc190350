import csv
import io

import pandas as pd
import pytest
from typer.testing import CliRunner

from cdsrisk.cli import app
from cdsrisk.cli.csv_output import write_csv


@pytest.fixture
def check(tmp_path):
    def check(text, *options, name="a.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return CliRunner().invoke(app, ["check", str(path), "--workspace", str(tmp_path), *options])

    return check


def test_notices_are_listed_and_nothing_is_written(check, tmp_path):
    result = check("Date,ACME 5Y\n2024-03-14,50\n2024-03-15,-1\n2024-03-18,x\n2024-03-19,52")
    assert result.exit_code == 0
    assert "3 rows of quotes read, 1 unreadable" in result.stdout
    assert "read as basis points" in result.stdout
    assert "unreadable spread: 'x'" in result.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_csv_prints_only_sorted_rows(check):
    result = check(
        "Date,10Y,6M\n15/03/2024,1.5,0.5\n14/03/2024,1.4,", "--csv", "--entity", "A", "--unit", "percent"
    )
    rows = pd.read_csv(io.StringIO(result.stdout))
    assert rows[["date", "entity", "tenor", "spread_bp"]].to_numpy().tolist() == [
        ["2024-03-14", "A", "10Y", 140],
        ["2024-03-15", "A", "6M", 50],
        ["2024-03-15", "A", "10Y", 150],
    ]
    assert "day first" in result.stderr


def test_the_workspace_gives_hints_and_options_override_them(check, tmp_path):
    (tmp_path / "cdsrisk.toml").write_text(
        '[[sources]]\nfiles = "quotes/it*"\nentity = "Italy"\ntenor = "5Y"'
    )
    result = check("Date,Last\n2024-03-14,50", "--csv", "--tenor", "3y", name="inputs/quotes/italy.csv")
    assert "2024-03-14,Italy,3Y," in result.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [((), "[[sources]]"), (("--unit", "pips"), "--unit pips"), (("--kind", "swaps"), "--kind swaps")],
)
def test_a_refusal_names_its_cause(check, options, message):
    result = check("Date,Last\n2024-03-14,50", *options)
    assert result.exit_code == 1
    assert message in result.stderr


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("quotes", "date,entity,tenor,spread_bp,rating,currency\n2024-03-14,A,5Y,50,BB,USD"),
        ("ratings", "date,entity,rating\n2024-03-14,A,BB"),
        ("positions", "position_id,entity,side,notional,coupon_bp,maturity\n1,A,buy,1,100,2029-06-20"),
        ("entities", "entity,sector\nA,Energy"),
        ("rates", "date,currency,tenor,zero_rate\n2024-03-14,USD,1Y,0.04"),
        ("fx", "date,currency,rate\n2024-03-14,EUR,1.1"),
        ("rating_spreads", "rating,tenor,spread_bp\nA,5Y,60"),
        ("bonds", "date,entity,tenor,coupon,price\n2024-03-14,A,5Y,0.05,99"),
        ("baskets", "basket_id,entity\nK,A\nK,B"),
        ("matrices", ",AAA,AA,A,BBB,D\nAAA,90,5,3,1,1"),
    ],
)
def test_the_kind_is_told_from_the_headings(check, kind, text):
    assert f"rows of {kind} read" in check(text).stdout


def test_names_stay_text_in_a_spreadsheet(check):
    result = check("date,entity,tenor,spread_bp\n2024-03-14,=1+1,5Y,-5\n2024-03-14,@A,5Y,50", "--csv")
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    assert [(row["entity"], row["spread_bp"]) for row in rows] == [("'=1+1", "-5"), ("'@A", "50")]
    assert check(result.stdout, "--csv").stdout == result.stdout


def test_headings_and_categories_stay_text_too():
    text = io.StringIO()
    write_csv(pd.DataFrame({"+a": pd.Categorical(["-b", " =c", "-1.5", "d\r=e", None]), "n": -1}), text)
    assert text.getvalue() == "'+a,n\n'-b,-1\n' =c,-1\n-1.5,-1\nd =e,-1\n,-1\n"


def test_an_upfront_without_a_coupon_blames_the_coupon(check):
    result = check("date,entity,tenor,spread_bp,upfront\n2024-06-13,A,5Y,210,4.8\n2024-06-14,A,5Y,,4.9")
    assert "coupon that goes with the upfront is missing" in result.stdout


def test_a_row_of_periods_is_no_row_of_ratings(check):
    tickers = ",".join(f"C{name}1E5 Curncy" for name in ("ACM", "BLT", "CRV", "DYN", "ELM"))
    result = check(f"Security,{tickers}\nPeriod{',D' * 5}\nDate{',PX_LAST' * 5}\n2024-06-14,81,140,60,95,33")
    assert "5 rows of quotes read" in result.stdout
