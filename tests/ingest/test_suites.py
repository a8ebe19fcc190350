"""Users' suites, warnings that stop a run, and the Data Docs."""

import json

import great_expectations as gx
import great_expectations.expectations as gxe
import pandas as pd
import pytest

from cdsrisk.errors import InputError, ResultError, SettingsError
from cdsrisk.ingest.data_docs import write_data_docs
from cdsrisk.quality import check_results
from cdsrisk.schemas.operations import NOTICES
from cdsrisk.store.workspace import open_workspace
from tests.ingest.rows import HEADER, LAST_DAY, fates, lines, messages, outcome, quotes_file

WIDE = "2024-06-28,Borealis,5Y,900"
FILES = {"quotes/a.csv": [HEADER, *lines(), WIDE]}
BELOW_500 = {"column": "spread_bp", "max_value": 500}


@pytest.fixture
def suite(tmp_path):
    def save(*expectations, table="quotes"):
        gx.get_context(mode="ephemeral")
        (tmp_path / "expectations").mkdir(exist_ok=True)
        saved = gx.ExpectationSuite("ours", list(expectations)).to_json_dict()
        (tmp_path / f"expectations/{table}.json").write_text(json.dumps(saved))

    return save


def test_a_critical_expectation_quarantines_and_the_others_only_tell(run, suite):
    suite(
        gxe.ExpectColumnValuesToBeBetween(**BELOW_500),
        gxe.ExpectColumnValuesToBeBetween(column="date", min_value="2024-05-07", severity="warning"),
        gxe.ExpectColumnValuesToMatchRegex(column="entity", regex="^B", severity="info"),
        gxe.ExpectColumnValuesToBeInSet(column="entity", value_set=["Acme"], mostly=0.9),
    )
    ingested = run(FILES)
    assert fates(ingested) == [(WIDE, "expect_column_values_to_be_between(spread_bp)")]
    assert outcome(ingested, "expect_column_values_to_be_between(date)")["failing_rows"] == 1
    assert "min_value=2024-05-07): Acme 5Y 2024-05-06" in messages(ingested, "warning")
    assert "match_regex(entity)" in messages(ingested, "info")
    assert outcome(ingested, "expect_column_values_to_be_in_set(entity)")["passed"]
    with pytest.raises(InputError, match=r"(?s)stop_on.*between\(date\).*2024-05-06"):
        run({}, quality={"stop_on": ["expectations"]})
    suite(gxe.ExpectColumnValuesToBeBetween(**BELOW_500, severity="warning"))
    assert run({}).quarantine.empty


def test_one_of_our_warnings_stops_the_run_on_the_last_date_alone(run):
    stop = {"stop_on": ["jump", "late_delivery"]}
    with pytest.raises(InputError, match="jump, 1 on 2024-07-01"):
        run({**quotes_file(), "quotes/b.csv": [HEADER, "2024-07-01,Acme,5Y,300"]}, quality=stop)
    assert len(run({"quotes/c.csv": [HEADER, "2024-07-02,Acme,5Y,301"]}, quality=stop).days) == 42


@pytest.mark.parametrize(
    ("expectation", "table", "error", "message"),
    [
        (
            gxe.ExpectTableRowCountToBeBetween(min_value=100),
            "quotes",
            InputError,
            r"a\.csv fails.*observed 41",
        ),
        (gxe.ExpectColumnValuesToNotBeNull(column="mid"), "quotes", SettingsError, "The columns are date"),
        (gxe.ExpectColumnValuesToNotBeNull(column="date"), "quote", SettingsError, "not named after a table"),
    ],
)
def test_a_suite_that_fails_whole_or_cannot_run_stops_the_run(run, suite, expectation, table, error, message):
    suite(expectation, table=table)
    with pytest.raises(error, match=message):
        run(FILES)


def test_a_suite_may_hold_a_result_table(suite, tmp_path):
    rows = pd.DataFrame(
        {"as_of": [LAST_DAY], "flow": "daily", "topic": "fx", "message": "?", "severity": "info"}
    )
    short = {"column": "message", "min_value": 2}
    suite(gxe.ExpectColumnValueLengthsToBeBetween(**short, severity="warning"), table="notices")
    assert check_results({NOTICES: rows}, LAST_DAY, tmp_path / "expectations")["failing_rows"].sum() == 1
    suite(gxe.ExpectColumnValueLengthsToBeBetween(**short), table="notices")
    with pytest.raises(ResultError, match=r"expectations/notices\.json"):
        check_results({NOTICES: rows}, LAST_DAY, tmp_path / "expectations")


def test_the_suites_and_data_docs_are_a_project_that_the_library_opens(run, suite, tmp_path):
    suite(gxe.ExpectColumnValuesToBeBetween(**BELOW_500, severity="warning"))
    run(FILES)
    for _ in range(2):
        page = write_data_docs(open_workspace(tmp_path)).read_text()
    assert "cdsrisk.quotes" in page or "cdsrisk/quotes" in page
    context = gx.get_context(mode="file", project_root_dir=tmp_path)
    assert "spread_bp" in {
        getattr(each, "column", "") for each in context.suites.get("cdsrisk.quotes").expectations
    }
    results = {result.suite_name: result.success for result in context.validation_results_store.get_all()}
    assert results == {"cdsrisk.quotes": True, "workspace.quotes": False}
