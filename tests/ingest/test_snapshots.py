import numpy as np
import pandas as pd
import pytest

from cdsrisk.errors import InputError
from cdsrisk.ingest import book as batches
from cdsrisk.ingest import screening
from tests.ingest.rows import LENIENT, messages, quotes_file

JUNE = {day: np.datetime64(f"2024-06-{day}") for day in (25, 26, 27, 28)}
HEADER = "position_id,entity,side,notional,coupon_bp,maturity,book,close_date"


def trades(book="Fund", **millions):
    return [HEADER, *(f"{name},Acme,sell,{m * 10**6},100,2029-06-20,{book}," for name, m in millions.items())]


def held(ingested, day):
    """Millions by id: the ledger, and the snapshots' rows that stand."""
    rows = ingested.others.positions
    date = JUNE.get(day, day)
    rows = rows[~(rows["as_of"] > date) & ~(rows["until"] <= date) & ~(rows["close_date"] <= date)]
    assert rows["position_id"].is_unique
    return dict(zip(rows["position_id"], rows["notional"] / 10**6, strict=True))


@pytest.fixture
def book(run):
    def with_quotes(files, **sections):
        return run({**quotes_file(), **{f"positions/{k}.csv": v for k, v in files.items()}}, **sections)

    return with_quotes


def test_dated_files_that_repeat_ids_are_snapshots_unless_told_otherwise(book):
    files = {"p-2024-06-27": trades(B1=20, B2=20, B3=30), "p-2024-06-28": trades(B1=20, B3=5)}
    ingested = book(files)
    assert held(ingested, 27) == {"B1": 20, "B2": 20, "B3": 30}
    assert held(ingested, 28) == {"B1": 20, "B3": 5}
    assert ingested.quarantine.empty
    assert "snapshots. The book is that of 2024-06-28" in messages(ingested, "info")
    assert messages(ingested, "warning") == ""
    assert "none for 2024-07-01 yet" in messages(ingested, "warning", np.datetime64("2024-07-01"))
    as_ledger = book({}, sources=[{"files": "positions", "positions": "ledger"}])
    assert held(as_ledger, 27) == {"B1": 20, "B2": 20, "B3": 5}


def test_dated_files_that_add_and_close_trades_are_a_ledger(book):
    closing = trades(T3=3, T1=1)
    closing[-1] += "2024-06-28"
    ingested = book({"2024-06-27": trades(T1=1, T2=2), "2024-06-28": closing})
    assert held(ingested, 28) == {"T2": 2, "T3": 3}
    assert "Read as a ledger" in messages(ingested, "info")


def test_a_late_desk_is_carried_a_moved_trade_counts_once_and_an_empty_file_ends_a_desk(book):
    ingested = book(
        {
            "a_20240625": trades("A", A1=1),
            "b_20240625": trades("B", B1=2, B2=3),
            "a_20240626": trades("A", A1=1, B2=3),
            "a_20240627": trades("A", A1=4),
            "b_20240627": [HEADER],
            "a_20240628": [HEADER],
            "c_20240627": trades("C", C1=9),
            "c_20240628": [HEADER],
        },
        sources=[{"files": "c_*", "positions": "snapshots"}],
    )
    assert held(ingested, 26) == {"A1": 1, "B1": 2, "B2": 3}
    assert "Still counted" in messages(ingested, "warning", JUNE[26])
    assert held(ingested, 27) == {"A1": 4, "C1": 9}
    assert "Still counted" not in messages(ingested, "warning", JUNE[27])
    assert held(ingested, 28) == {}


def test_corrected_amended_and_renamed_files_never_double_the_book(book):
    ingested = book(
        {
            "p-2024-06-25": trades(P1=1, P2=2, P3=3),
            "p-2024-06-25-corrected": trades(P1=1, P2=7),
            "p-2024-06-26": trades(P1=1, P2=7, P4=4),
            "p-2024-06-26-fix": trades(P4=5),
            "extract-2024-06-27": trades(P1=1),
            "other": [f"{HEADER},as_of", f"{trades(Q1=8)[1]},2024-06-28"],
        }
    )
    assert [held(ingested, day) for day in JUNE] == [
        {"P1": 1, "P2": 7},
        {"P1": 1, "P2": 7, "P4": 5},
        {"P1": 1},
        {"Q1": 8},
    ]
    assert "No longer counted" in messages(ingested, "warning")


def test_a_faulty_row_marks_its_own_snapshot_alone(book):
    rows = [(26, "P1", 1), (27, "P1", 1), (27, "P2", 0), (28, "P1", 1)]
    written = [f"{HEADER},as_of", *(f"{trades(**{p: m})[1]},2024-06-{day}" for day, p, m in rows)]
    ingested = book({"history": written}, quality=LENIENT)
    assert [ingested.others.lacks_positions_on(day) for day in JUNE.values()] == [False, False, True, False]
    told = ["Left out" in messages(ingested, "warning", day) for day in JUNE.values()]
    assert told == [False, False, True, False]


def test_an_undated_copy_beside_snapshots_is_refused_with_a_remedy_that_works(book):
    files = {"2024-06-26": trades(P1=1), "2024-06-27": trades(P1=1), "today": trades(P1=2)}
    with pytest.raises(InputError, match=r"positions/today\.csv has no date"):
        book(files)
    hint = {"files": "today.csv", "date": "2024-06-28", "positions": "snapshots"}
    assert held(book({}, sources=[hint]), 28) == {"P1": 2}


def test_ids_are_made_from_the_terms_whatever_the_order_and_the_notional(book):
    header = "entity,side,notional,coupon_bp,maturity"
    sold, bought = "Acme,sell,{}000000,100,2029-06-20", "Acme,buy,{}000000,100,2029-06-20"
    ingested = book(
        {
            "2024-06-27": [header, sold.format(2), sold.format(2), bought.format(5)],
            "2024-06-28": [header, bought.format(1), sold.format(2), sold.format(3)],
        }
    )
    before, after = held(ingested, 27), held(ingested, 28)
    assert sorted(before) == sorted(after)
    assert [[each[name] for name in sorted(each)] for each in (before, after)] == [[5, 2, 2], [1, 3, 2]]
    assert min(after).startswith("Acme buy 2029-06-20 ")


def test_ledgers_without_ids_add_up_and_a_likely_copy_is_pointed_out(book):
    written = ["entity,side,notional,coupon_bp,maturity", "Acme,sell,1000000,100,2029-06-20"]
    ingested = book({"one": written, "two": written})
    assert list(held(ingested, 28).values()) == [1, 1]
    assert "and both count" in messages(ingested, "warning")


def test_months_of_snapshots_give_each_desks_last_file_and_a_new_day_screens_one_month(book, monkeypatch):
    monkeypatch.setattr(batches, "LEAST_ROWS", 1)
    rng, files, desks, expected = np.random.default_rng(0), {}, {}, {}
    for day in pd.date_range("2024-03-29", "2024-06-20", freq="12D"):
        for desk in "AB":
            if desk == "A" or day.month < 5 or rng.random() < 0.5:
                sizes = {
                    f"{desk}{n}": rng.choice([1, 1, 1, 2]) for n in range(6) if n == 0 or rng.random() < 0.8
                }
                desks[desk], files[f"{desk}-{day:%F}"] = sizes, trades(desk, **sizes)
        expected[day] = {**desks["A"], **desks["B"]}
    ingested = book(files)
    assert {day: held(ingested, day) for day in expected} == expected
    assert len(ingested.others.positions) < sum(map(len, expected.values()))

    screened, screen = [], screening.screen_positions
    monkeypatch.setattr(
        screening, "screen_positions", lambda a, *more: screened.append(a) or screen(a, *more)
    )
    assert held(book({"A-2024-06-28": trades("A", A0=7)}), 28) == {"A0": 7, **desks["B"]}
    assert [{each.file.label[12:19] for each in audit.deliveries} for audit in screened] == [{"2024-06"}]
