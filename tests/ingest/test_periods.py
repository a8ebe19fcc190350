"""A long history is screened a period at a time, and only where it changed. That must change nothing."""

import numpy as np
import pandas as pd
import pytest

from cdsrisk.ingest import accepted, deliveries, ingest, periods
from cdsrisk.quality import expectations
from cdsrisk.store.hashing import digest, row_hashes
from tests.ingest.conftest import TODAY
from tests.ingest.rows import HEADER, LENIENT, lines
from tests.ingest.test_promises import account, assert_same, messy_files
from tests.markets import settings_of


@pytest.fixture
def monthly(monkeypatch):
    monkeypatch.setattr(periods, "LEAST_ROWS", 1)
    monkeypatch.setattr(deliveries, "_ROWS_A_MEMBER", 50)


def watch(monkeypatch, module, name, note):
    seen, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *args: seen.append(note(*args)) or function(*args))
    return seen


def test_files_that_come_change_and_go_end_as_one_clean_pass_does(run, tmp_path, monthly, monkeypatch):
    rng = np.random.default_rng(0)
    files = messy_files(3)
    # The spring of 2024 has a month that ends on a Sunday.
    for label in ("quotes/a.csv", "quotes/b.csv"):
        files[label] = files[label].assign(date=files[label]["date"] - pd.Timedelta(weeks=6))
    a, b = files["quotes/a.csv"], files["quotes/b.csv"]
    run({"quotes/a.csv": a[a["date"] < "2024-04-02"], "quotes/c.csv": b[::7]}, quality=LENIENT)
    alias = {"entities/a.csv": ["entity,aliases", "Acme Corp,Acme"]}
    run({**files, **alias, "quotes/b.csv": b[rng.random(len(b)) < 0.99]}, quality=LENIENT)
    stepwise = run({"quotes/b.csv": b, "quotes/c.csv": None}, quality=LENIENT)
    assert len({part.name for part in stepwise.parts if part.table.name == "quarantine"}) > 2

    monkeypatch.undo()
    clean = ingest(tmp_path / "inputs", tmp_path / "other", settings_of(quality=LENIENT), TODAY)
    for as_of in ("2024-04-01", "2024-05-31"):
        assert_same(*(account(each, np.datetime64(as_of)) for each in (stepwise, clean)))
    assert stepwise.files == clean.files
    pd.testing.assert_frame_equal(stepwise.days, clean.days)
    assert clean.inputs.quotes["basis_shift"].notna().any()
    for part in (*stepwise.parts, *clean.parts):
        assert part.digest == digest(row_hashes(part.load(), part.table.names))


def test_only_new_rows_are_validated_and_only_their_period_is_screened(run, monthly, monkeypatch):
    history = [HEADER, *lines(days=80, end="2024-06-26")]
    run({"quotes/a.csv": history})
    screened = watch(
        monkeypatch,
        accepted,
        "screen_quotes",
        lambda period, *_: str(np.datetime64(period.span.first, "D"))[:7],
    )
    validated = watch(monkeypatch, expectations, "validate", lambda _, frame: len(frame))
    run({})
    assert (screened, validated) == ([], [])
    run(
        {
            "quotes/a.csv": [*history, "2024-06-27,Acme,5Y,101"],
            "quotes/b.csv": [HEADER, "2024-06-28,Acme,5Y,102"],
        }
    )
    assert (screened, validated) == (["2024-06"], [2])
    run({"quotes/c.csv": [HEADER, "2024-04-10,Acme,5Y,99"]})
    assert (screened[1:], validated[1:]) == (["2024-04"], [1])


def test_ratings_beside_the_quotes_are_joined_across_periods(run, monthly):
    header = "Date,Ticker,ShortName,Tier,Ccy,DocClause,Spread5y,AvRating"
    days = {"2024-04-30": "A", "2024-05-31": "A", "2024-06-28": "BB"}
    files = {f"quotes/{d}.csv": [header, f"{d},ACM,Acme,SNRFOR,USD,XR14,0.01,{r}"] for d, r in days.items()}
    assert run(files).others.ratings["notch"].tolist() == ["A", "BB"]
