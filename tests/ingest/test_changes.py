"""A change of clause, vendor, ticker or name makes no false move and loses no quote."""

import gzip

import numpy as np
import pytest

from tests.ingest.rows import HEADER, lines, messages, quotes_file
from tests.ingest.test_names import POSITIONS, markit


def market_moves(ingested):
    quotes = ingested.inputs.quotes.sort_values("date")
    return np.exp(np.log(quotes["spread_bp"]).diff() - quotes["basis_shift"].fillna(0)).tolist()[1:]


def test_a_day_on_another_clause_moves_as_that_clause_did(run):
    rows = [(24, 100, "XR14"), (24, 110, "MR14"), (25, 121, "MR14"), (26, 110, "XR14"), (26, 121, "MR14")]
    written = [
        f"2024-06-{day},Acme,5Y,{spread},{clause}" for day, spread, clause in [*rows, (27, 130, "CR14")]
    ]
    ingested = run({"quotes/a.csv": [f"{HEADER},doc_clause", *written]})
    assert ingested.inputs.quotes["spread_bp"].tolist() == [100, 121, 110, 130]
    assert market_moves(ingested) == pytest.approx([121 / 110, 1, 130 / 110])
    assert ingested.inputs.quotes["flags"].tolist() == ["", "", "", "new_basis"]


@pytest.mark.parametrize("new", ["a", "z"])
def test_the_step_between_vendors_is_no_move_and_a_correction_is_no_step(run, new):
    def quotes(*rows):
        return [HEADER, *(f"2024-06-{day},Acme,5Y,{spread}" for day, spread in rows)]

    files = {
        "quotes/m.csv": quotes((24, 1000), (25, 100), (26, 105)),
        "quotes/m-corrected.csv": quotes((24, 100)),
        f"quotes/{new}.csv": quotes((26, 126), (27, 126)),
    }
    sources = [{"files": "m.csv", "vendor": "old"}, {"files": f"{new}.csv", "vendor": "new"}]
    assert market_moves(run(files, sources=sources)) == pytest.approx([1, 1.05, 1])


def test_a_new_name_under_the_ticker_or_a_new_ticker_for_the_name_is_the_same_entity(run):
    rows = [
        *(("2024-06-26", "ACM", "Acme"), ("2024-06-27", "ACM", "Zenith"), ("2024-06-28", "ZEN", "Zenith")),
        *(("2020-01-02", "BOR", "Borealis"), ("2024-06-28", "BOR", "Borax")),
    ]
    held = [POSITIONS, *(f"{name},{name},buy,1000000,100,2029-06-20," for name in ("ACM", "Zenith", "ZEN"))]
    ingested = run({"quotes/a.csv": markit(*((*row, "A") for row in rows)), "positions/a.csv": held})
    assert ingested.inputs.quotes["entity"].value_counts().to_dict() == {"Acme": 3, "Borealis": 1, "Borax": 1}
    assert set(ingested.inputs.positions["entity"]) == {"Acme"}
    assert "Zenith is Acme" in messages(ingested)


def test_a_name_that_stops_as_another_starts_is_pointed_out(run):
    ingested = run({"quotes/a.csv": [HEADER, *lines("FB", end="2024-06-27"), *lines("META", days=1)]})
    assert "not on this date: FB." in messages(ingested, "warning")
    assert "New on this date: META." in messages(ingested, "warning")
    assert ingested.missing(np.datetime64("2024-06-28")) == ["FB"]


def test_an_archived_file_keeps_its_place_and_its_hints(run, tmp_path):
    files = {**quotes_file(), "quotes/z.csv": ["date,spread_bp", "2024-06-28,120"]}
    sources = [{"files": "quotes/z.csv", "entity": "Acme", "tenor": "5Y"}]
    before = run({**files, "quotes/m.csv": [HEADER, "2024-06-28,Acme,5Y,110"]}, sources=sources).days
    folder = tmp_path / "inputs/quotes"
    (folder / "archive").mkdir()
    (folder / "archive/z.csv.gz").write_bytes(gzip.compress((folder / "z.csv").read_bytes()))
    assert run({"quotes/z.csv": None}, sources=sources).days.equals(before)


def test_while_a_file_has_the_old_ticker_and_the_new_the_new_one_counts(run):
    quotes = [HEADER, *lines("FB", days=5), "2024-06-27,META,5Y,110", "2024-06-28,META,5Y,111"]
    ingested = run({"quotes/a.csv": quotes, "entities/a.csv": ["entity,aliases", "FB,META"]})
    assert ingested.inputs.quotes["spread_bp"].tolist()[2:] == [105.26, 110, 111]
    assert ingested.quarantine["check"].tolist() == ["former_name"] * 2


def test_the_step_from_par_to_quoted_spreads_is_not_taken_for_a_vendors(run):
    files = {
        "quotes/a.csv": [HEADER, "2024-06-26,Acme,5Y,900", "2024-06-27,Acme,5Y,900"],
        "quotes/b.csv": [f"{HEADER},quote_type", "2024-06-27,Acme,5Y,950,quoted"],
    }
    quotes = run(files, sources=[{"files": f"{name}.csv", "vendor": name} for name in "ab"]).inputs.quotes
    assert (quotes["basis_shift"].count(), quotes["flags"].tolist()) == (0, ["", "new_basis"])
