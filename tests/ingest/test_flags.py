import numpy as np
import pandas as pd

from tests.ingest.rows import HEADER, lines, messages, outcome


def series(spreads, entity="Acme"):
    dates = pd.bdate_range(end="2024-06-28", periods=len(spreads))
    quotes = pd.DataFrame({"date": dates, "entity": entity, "tenor": "5Y", "spread_bp": spreads})
    return quotes.dropna()


def flags(ingested):
    return ingested.inputs.quotes.sort_values(["entity", "date"])["flags"].tolist()


def test_a_big_move_is_flagged_and_kept_as_written(run):
    spreads = [100, 140, 197, 30_000, 29_000, 100, 2, 4]
    ingested = run({"quotes/a.csv": series(spreads)}, quality={"max_bad_share": 0})
    assert ingested.inputs.quotes["spread_bp"].tolist() == spreads
    both = "jump,unit_change"
    assert flags(ingested) == ["", "", "jump", both, "", both, both, ""]
    assert "unit" in messages(ingested, "warning")


def test_only_the_tail_of_a_frozen_run_is_stale(run):
    ingested = run(
        {"quotes/a.csv": pd.concat([series([100] * 6 + [101] * 4), series([101] * 4, "Borealis")])}
    )
    assert flags(ingested) == [""] * 4 + ["stale"] * 2 + [""] * 8
    assert outcome(ingested, "stale", "2024-06-21")[["failing_rows", "failing_on_date"]].tolist() == [1, 1]
    assert outcome(ingested, "stale")[["failing_rows", "failing_on_date"]].tolist() == [2, 0]


def test_a_holiday_is_no_gap(run):
    spreads = [100, None, None, 101, None, None, None, 102, None, None, None, None, 103]
    assert flags(run({"quotes/a.csv": series([99, *spreads])})) == ["", "", "", "gap", "gap"]


def test_a_crossed_quote_is_kept(run):
    quotes = series([100, 101, 102]).assign(bid_bp=[99, 103, 102], ask_bp=[101, 99, 102])
    assert flags(run({"quotes/a.csv": quotes})) == ["", "crossed", ""]


def test_flags_follow_a_series_across_files(run):
    quotes = series([100] * 5 + [200])
    assert flags(run({"quotes/1.csv": quotes[:4], "quotes/2.csv": quotes[4:]}))[4:] == ["stale", "jump"]


def test_flags_agree_with_a_plain_loop(run):
    rng = np.random.default_rng(0)
    moves = [rng.choice([1, 1.01, 0.99, 2, 0.5], 300, p=[0.6, 0.17, 0.17, 0.03, 0.03]) for _ in range(4)]
    quotes = pd.concat(series((150 * each.cumprod()).round(2), f"Name {n}") for n, each in enumerate(moves))
    quotes = quotes[rng.random(len(quotes)) < 0.7].sample(frac=1, random_state=0)
    options = {"stale_quotes": 3, "jump_percent": 25, "jump_min_bp": 30.005, "gap_days": 2}
    accepted = run({"quotes/a.csv": quotes}, quality=options).inputs.quotes
    for _, rows in accepted.sort_values("date").groupby("entity"):
        spreads, days = rows["spread_bp"].tolist(), rows["date"].to_numpy("datetime64[D]")
        steps = np.busday_count(days[:-1], days[1:]).tolist()
        expected = [""]
        for n in range(1, len(rows)):
            low, high = sorted(spreads[n - 1 : n + 1])
            pace = min(steps[max(n - 4, 0) : n - 1], default=1)
            raised = {
                "stale": n >= 2 and len(set(spreads[n - 2 : n + 1])) == 1,
                "jump": high > 1.25 * low and high - low >= 30.005,
                "gap": steps[n - 1] > max(2, 1.5 * pace),
            }
            expected.append(",".join(name for name, is_raised in raised.items() if is_raised))
        assert rows["flags"].tolist() == expected
        assert {"stale", "gap"} <= set(expected)


def test_late_and_shrunken_deliveries_are_reported_on_their_date(run):
    late = [line for entity in ("Borealis", "Cobalt") for line in lines(entity, end="2024-06-27")]
    ingested = run({"quotes/a.csv": [HEADER, *lines(), *late]})
    assert outcome(ingested, "late_delivery")["failing_rows"] == 2
    assert outcome(ingested, "shrunken_delivery")["failing_rows"] == 2
    assert "not on this date: Borealis, Cobalt." in messages(ingested, "warning")
    assert "where 3 are usual" in messages(ingested, "warning")
    assert ingested.checks(np.datetime64("2024-06-27"))["passed"].all()
    assert outcome(ingested, "late_delivery", "2024-06-23")["passed"]
    assert outcome(ingested, "late_delivery", "2024-07-10")["failing_rows"] == 1
    assert outcome(ingested, "shrunken_delivery", "2024-07-10")["passed"]
