"""Every quote is accounted for, and neither later rows nor the order of rows change anything."""

import numpy as np
import pandas as pd
import pytest

from tests.ingest.rows import LAST_DAY, LENIENT
from tests.markets import random_quotes

KEY = ["date", "entity", "tenor"]
CUT = np.datetime64("2024-05-31")


def messy_files(seed):
    """Two overlapping files with repeats, conflicts, clauses, weekends, zeros, gaps and a late name."""
    rng = np.random.default_rng(seed)
    quotes = random_quotes(names=("Acme", "Borealis", "Cobalt", "Dunlin"), days=60, seed=seed).round(
        {"spread_bp": 0}
    )
    quotes = quotes[(quotes["entity"] != "Dunlin") | (quotes["date"] > CUT)].assign(doc_clause="XR14")
    files = {}
    for label in ("quotes/a.csv", "quotes/b.csv"):
        rows = quotes.sample(frac=0.9, replace=True, random_state=rng).reset_index(drop=True)
        rows["spread_bp"] *= rng.choice([1, 0, 1.5, 100], len(rows), p=[0.85, 0.03, 0.1, 0.02])
        rows["doc_clause"] = rng.choice(["XR14", "MR14", None], len(rows), p=[0.8, 0.1, 0.1])
        saturday = (rows["date"].dt.day_of_week == 4) & (rng.random(len(rows)) < 0.2)
        rows.loc[saturday, "date"] += pd.Timedelta(days=1)
        files[label] = rows
    files["ratings/a.csv"] = pd.DataFrame(
        {
            "date": pd.to_datetime(["2024-01-02", "2024-01-02", "2024-06-10"]),
            "entity": ["Acme", "Dunlin Inc", "Cobalt AG"],
            "rating": "A",
        }
    )
    return files


def known(frame, as_of):
    rows = frame[frame["date"] <= as_of].drop(columns="source_row").astype("str")
    return rows.sort_values(list(rows), ignore_index=True)


def account(ingested, as_of):
    frames = known(ingested.inputs.quotes, as_of), known(ingested.quarantine, as_of), ingested.checks(as_of)
    return frames, ingested.notices(as_of)


def assert_same(one, other):
    for frames in zip(one[0], other[0], strict=True):
        pd.testing.assert_frame_equal(*frames)
    assert one[1] == other[1]


def plain_choice(files):
    """The documented order of steps, one key at a time."""
    quotes = pd.concat(
        rows.assign(file=n) for n, (label, rows) in enumerate(files.items()) if "quotes" in label
    )
    quotes = quotes[(quotes["spread_bp"] > 0) & (quotes["date"].dt.day_of_week < 5)].fillna(
        {"doc_clause": ""}
    )
    by_key, chosen = {}, {}
    for row in quotes.itertuples():
        by_key.setdefault((row.date, row.entity, row.tenor), set()).add(
            (row.file, row.doc_clause, row.spread_bp)
        )
    for key, rows in by_key.items():
        rows = [row for row in rows if sum(other[:2] == row[:2] for other in rows) == 1]
        best = max((clause for _, clause, _ in rows), default="")  # XR14 before MR14 before none
        named = {file for file, clause, _ in rows if clause}
        if rows := [row for row in rows if (row[1] == best if row[1] else row[0] not in named)]:
            chosen[key] = max(rows)[2]
    return chosen


@pytest.mark.parametrize("seed", range(2))
def test_a_messy_delivery(run, seed):
    files = messy_files(seed)
    whole = run(files, quality=LENIENT)
    quotes, quarantine = whole.inputs.quotes, whole.quarantine
    assert {"conflict", "other_clause", "superseded", "repeat", "weekend"} <= set(quarantine["check"])
    on_weekdays = quotes[quotes["date"].dt.day_of_week < 5]
    assert on_weekdays.set_index(KEY)["spread_bp"].to_dict() == plain_choice(files)
    assert not quotes.duplicated(KEY).any()

    for label in ("quotes/a.csv", "quotes/b.csv"):
        rows = [
            row
            for table in (quotes, quarantine)
            for row in table.loc[table["source_file"] == label, "source_row"]
        ]
        assert sorted(rows) == list(range(2, len(files[label]) + 2))

    last, cut = account(whole, LAST_DAY), account(whole, CUT)
    shuffled = {label: rows.sample(frac=1, random_state=seed) for label, rows in files.items()}
    assert_same(last, account(run(shuffled, quality=LENIENT), LAST_DAY))
    earlier = {label: rows[rows["date"] <= CUT] for label, rows in files.items()}
    assert_same(cut, account(run(earlier, quality=LENIENT), CUT))
