import pandas as pd
import pytest

from cdsrisk.errors import InputError
from cdsrisk.ingest.files import lateness
from cdsrisk.quality import check_results
from cdsrisk.schemas.inputs import QUOTES
from cdsrisk.schemas.quality import QUALITY_CHECKS, QUARANTINE
from tests.ingest.rows import (
    HEADER,
    LAST_DAY,
    LENIENT,
    fates,
    lines,
    messages,
    outcome,
    quotes_file,
    spread_on,
)

BAD = {
    "2024-06-03,Acme,3Y,1x0": "readable",
    "2024-02-30,Acme,3Y,100": "readable",
    "2024-06-04,Acme,3Y,0": "spread_bp_in_range",
    "2024-06-05,Acme,3Y,-4.5": "spread_bp_in_range",
    "2025-01-02,Acme,3Y,100": "future_date",
    "1924-06-06,Acme,3Y,100": "ancient_date",
    "2024-06-07,Acme,3Y,100": "conflict",
    "2024-06-07,Acme,3Y,101": "conflict",
    "2024-06-08,Acme,5Y,100": "weekend",
    lines()[0]: "repeat",
}


def test_each_bad_quote_is_quarantined_with_its_row_and_the_run_goes_on(run):
    written = [HEADER, *lines(days=200), *BAD]
    ingested = run({"quotes/a.csv": written})
    quarantine = ingested.quarantine
    assert fates(ingested) == sorted(BAD.items())
    assert [written[row - 1] for row in quarantine["source_row"]] == list(quarantine["row_text"])
    assert set(quarantine["source_file"]) == {"quotes/a.csv"}
    assert len(ingested.inputs.quotes) == 200
    assert ingested.files[0][3:] == (200, len(BAD))
    assert outcome(ingested, "spread_bp_in_range")["failing_rows"] == 2
    assert not outcome(ingested, "conflict")["passed"]
    assert "not positive" in messages(ingested, "warning")
    tables = {
        QUOTES: ingested.inputs.quotes,
        QUARANTINE: quarantine,
        QUALITY_CHECKS: ingested.checks(LAST_DAY),
    }
    assert check_results(tables, LAST_DAY)["passed"].all()


def test_the_run_stops_above_the_limit_and_not_at_it(run):
    bad = [f"2024-06-0{day},Acme,3Y,-{day}" for day in (3, 4, 5)]
    assert len(run({"quotes/a.csv": [HEADER, *lines(days=38), *bad[:2]]}).quarantine) == 2
    with pytest.raises(
        InputError, match=r"(?s)quotes/a.csv: 3 of 41 .*row 40: spread_bp.*,-3'.*max_bad_share"
    ):
        run({"quotes/a.csv": [HEADER, *lines(days=38), *bad]})
    assert len(run({}, quality={"max_bad_share": 0.1}).quarantine) == 3


def test_the_limit_is_for_each_file(run):
    with pytest.raises(InputError, match=r"quotes/b\.csv: 1 of 2"):
        run({**quotes_file(), "quotes/b.csv": [HEADER, *lines("Cobalt", 1), "2024-06-03,Cobalt,3Y,0"]})


def test_rows_that_are_merely_not_needed_never_stop_the_run(run):
    weekends = [f"2024-06-{day},Acme,5Y,{spread}" for day in (15, 16, 22, 23) for spread in (100, 101)]
    blank = "2024-06-28,Acme,3Y,"
    ingested = run(
        {"quotes/a.csv": [HEADER, *lines(), *lines(), *weekends, blank]}, quality={"max_bad_share": 0}
    )
    assert ingested.quarantine["check"].value_counts().to_dict() == {
        "repeat": 40,
        "weekend": 8,
        "no_value": 1,
    }


def test_weekly_and_monthly_data_keep_their_weekend_dates(run):
    sundays = [
        f"{day:%Y-%m-%d},Weekly,5Y,{100 + day.day}" for day in pd.date_range("2024", periods=9, freq="W")
    ]
    months = [
        f"{day:%Y-%m-%d},Monthly,5Y,{100 + day.month}" for day in pd.date_range("2023", periods=9, freq="ME")
    ]
    opens_on_sunday = "2024-06-23,Daily,5Y,100"
    ingested = run({"quotes/a.csv": [HEADER, *sundays, *months, opens_on_sunday, *lines("Daily", 5)]})
    assert fates(ingested) == [(opens_on_sunday, "weekend")]
    assert (
        outcome(ingested, "gap")["failing_rows"] == 2
    )  # only the first step of each, before its pace is known


def test_a_later_file_corrects_an_earlier_one(run):
    corrections = ["2024-06-26,Acme,5Y,120", "2024-06-27,Acme,5Y,-1", lines()[-1]]
    ingested = run({**quotes_file(), "quotes/a-corrected.csv": [HEADER, *corrections]}, quality=LENIENT)
    assert spread_on(ingested, "2024-06-26") == [120]
    assert spread_on(ingested, "2024-06-27") == [106.27]
    assert ingested.quarantine.set_index("check")["source_file"].to_dict() == {
        "superseded": "quotes/a.csv",
        "spread_bp_in_range": "quotes/a-corrected.csv",
        "repeat": "quotes/a-corrected.csv",
    }
    assert "later file: Acme 5Y 2024-06-26 in quotes/a.csv" in messages(ingested, "warning")


def test_the_order_of_files_is_by_name_with_numbers_by_value():
    labels = ["2023/z.csv", "2024/a.csv", "day9.csv.gz", "Day10.csv", "q.xlsx", "q-fixed.csv", "q_v2.csv"]
    assert sorted(set(labels), key=lateness) == labels


def test_the_preferred_clause_follows_the_currency_unless_it_is_set(run):
    rows = [
        f"2024-06-28,{entity},5Y,{spread},{currency},{clause}"
        for entity, currency in (("Acme", "USD"), ("Borealis", "EUR"), ("Cobalt", "JPY"))
        for clause, spread in (("CR14", 104), ("XR14", 101), ("MM14", 103), ("", 105))
    ]
    ingested = run({"quotes/a.csv": [f"{HEADER},currency,doc_clause", *rows]})
    assert ingested.inputs.quotes["spread_bp"].tolist() == [101, 103, 104]
    assert set(ingested.quarantine["check"]) == {"other_clause"}
    assert run({}, quality={"clauses": ["cr14"]}).inputs.quotes["spread_bp"].tolist() == [104, 104, 104]


def test_of_several_coupons_the_one_nearest_the_spread_counts(run):
    rows = [
        f"2024-06-28,{entity},5Y,{coupon},{spread}"
        for entity, quotes in {
            "Acme": [(0.01, 0.0080), (0.05, 0.0083)],
            "Borealis": [(0.01, 0.0430), (0.05, 0.0440)],
            "Cobalt": [(0.01, 0.0080), (0.01, 0.0090), (0.05, 0.0085)],
        }.items()
        for coupon, spread in quotes
    ]
    ingested = run({"quotes/a.csv": ["date,ticker,tenor,runningcoupon,convspread", *rows]}, quality=LENIENT)
    assert ingested.inputs.quotes[["spread_bp", "coupon_bp"]].to_numpy().tolist() == [[80, 100], [440, 500]]
    checks = ingested.quarantine.set_index("source_row")["check"].to_dict()
    assert checks == {3: "other_coupon", 4: "other_coupon", 6: "conflict", 7: "conflict", 8: "other_coupon"}


def test_of_several_prices_the_one_nearest_par_counts(run):
    rows = [f"2024-06-28,Acme,5Y,{coupon},{price}" for coupon, price in ((500, 119), (100, 101.25))]
    ingested = run({"quotes/a.csv": ["date,entity,tenor,coupon_bp,price_per_100", *rows]})
    assert ingested.inputs.quotes["upfront_points"].tolist() == [-1.25]
    assert fates(ingested) == [(rows[0], "other_coupon")]
    assert "is nearer its spread: Acme 5Y 2024-06-28" in messages(ingested, "warning")


def test_a_later_file_cannot_change_the_clause_but_may_name_none(run):
    first = [f"{HEADER},doc_clause", "2024-06-27,Acme,5Y,100,XR14", "2024-06-28,Acme,5Y,101,XR14"]
    later = [f"{HEADER},doc_clause", "2024-06-27,Acme,5Y,110,MR14", "2024-06-28,Acme,5Y,111,"]
    assert run({"quotes/a.csv": first, "quotes/b.csv": later}).inputs.quotes["spread_bp"].tolist() == [
        100,
        111,
    ]


def test_other_currencies_and_tiers_are_other_curves(run):
    rows = ["2024-06-28,Acme,5Y,100,,", "2024-06-28,Acme,5Y,90,EUR,", "2024-06-28,Acme,5Y,200,,subordinated"]
    quotes = run({"quotes/a.csv": [f"{HEADER},currency,seniority", *rows]}).inputs.quotes
    curves = [["USD", "senior"], ["EUR", "senior"], ["USD", "subordinated"]]
    assert quotes[["currency", "seniority"]].to_numpy().tolist() == curves


def test_upfronts_become_spreads(run):
    rows = ["2024-06-28,Acme,5Y,0,500", "2024-06-28,Borealis,5Y,4,100", "2024-06-28,Cobalt,5Y,95,100"]
    rows.append("2024-06-28,Dunlin,5Y,4,")
    ingested = run({"quotes/a.csv": ["date,entity,tenor,upfront_points,coupon_bp", *rows]}, quality=LENIENT)
    # No upfront means that the coupon is the spread. Four points buy about 4 / 4.3 percent a year more.
    assert spread_on(ingested, "2024-06-28") == [pytest.approx(500, abs=1e-6)]
    assert spread_on(ingested, "2024-06-28", "Borealis") == [pytest.approx(193, abs=3)]
    assert fates(ingested) == [(rows[2], "upfront_convertible"), (rows[3], "upfront_has_coupon")]
    assert set(ingested.inputs.quotes["quote_type"]) == {"quoted"}


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "no file in"),
        ({"Quotes/a.csv": [HEADER, *lines()]}, "Did you mean the folder quotes/"),
        ({"quotes/a.csv": [HEADER]}, r"quotes/a\.csv"),
        ({"quotes/a.csv": ["date,entity,tenor", "2024-06-28,Acme,5Y"]}, "spread"),
        ({"quotes/a.csv": [HEADER, "2024-06-28,Acme,5Y,-1"]}, "All quotes were set aside"),
    ],
)
def test_a_run_without_quotes_stops(run, files, message):
    with pytest.raises(InputError, match=message):
        run(files, quality=LENIENT)


def test_files_and_hints_that_have_no_effect_are_pointed_out(run):
    unread = {"rating/a.csv": "x", "quotes/.partial.csv": "x", "quotes/.old/a.csv": "x", "README.md": "x"}
    ingested = run({**quotes_file(), **unread}, sources=[{"files": "italy.csv", "unit": "bp"}])
    assert [file.label for file in ingested.files] == ["quotes/a.csv"]
    assert "rating/a.csv. Did you mean the folder ratings/?" in messages(ingested, "warning")
    assert '"italy.csv" matches no file' in messages(ingested, "warning")
