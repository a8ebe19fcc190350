"""Each cause of P/L lands in its own part."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from cdsrisk.book.holdings import build_book
from cdsrisk.market.curves import market_curves
from cdsrisk.measures.pnl import pnl_explain
from cdsrisk.schemas.desk import PNL_EXPLAIN
from tests.markets import history_of, settings_of

FLAT = settings_of(market={"pricer": "flat", "flat_rate": 0.03})
ISDA = settings_of(market={"flat_rate": 0.03})
SOLD = {
    "position_id": "A",
    "entity": "Acme",
    "side": "sell",
    "notional": 1e7,
    "coupon_bp": 100,
    "maturity": "2028-12-20",
}
A_DAY = 1e7 * 0.01 / 360


def quotes_of(first="2024-05-01", last="2024-06-14", entity="Acme", tenor="5Y", spread_bp=200.0):
    return pd.DataFrame(
        {"date": pd.bdate_range(first, last), "entity": entity, "tenor": tenor, "spread_bp": spread_bp}
    )


def explain(quotes, date, settings=FLAT, positions=(SOLD,), **inputs):
    history = history_of(quotes, settings, positions=list(positions), **inputs)
    return pnl_explain(history, build_book(history, np.datetime64(date), settings), settings).tables[
        PNL_EXPLAIN
    ]


def parts(rows, name="total", column="pnl"):
    return {
        row.part: getattr(row, column)
        for row in rows[rows["name"] == name].itertuples()
        if getattr(row, column)
    }


def sold_value(date, spread=0.02, recovery=0.4, rate=0.03, notional=1e7):
    decay, years = (
        rate + spread / (1 - recovery),
        (pd.Timestamp(SOLD["maturity"]) - pd.Timestamp(date)).days / 365,
    )
    return -notional * (spread - 0.01) * (1 - np.exp(-decay * years)) / decay


def test_each_move_is_taken_in_turn():
    quotes = quotes_of(last="2024-06-10").assign(recovery=0.4, currency="EUR")
    quotes.loc[quotes.index[-1], ["spread_bp", "recovery"]] = [260, 0.25]
    days = ["2024-06-07", "2024-06-10"]
    rates = {"date": days, "currency": "EUR", "tenor": "5Y", "zero_rate": [0.03, 0.04]}
    rows = explain(quotes, days[1], rates=rates, fx={"date": days, "currency": "EUR", "rate": [1.1, 1.2]})
    markets = [(0.02, 0.4, 0.03), (0.026, 0.4, 0.03), (0.026, 0.25, 0.03), (0.026, 0.25, 0.04)]
    values = [sold_value(days[0]), *(sold_value(days[1], *market) for market in markets)]
    own = dict(zip(["roll_down", "spread", "recovery", "rates"], np.diff(values), strict=True)) | {
        "carry": 3 * A_DAY
    }
    assert parts(rows, "A") == pytest.approx(own)
    converted = {part: 1.1 * amount for part, amount in own.items()}
    assert parts(rows) == pytest.approx(converted | {"fx": 0.1 * (values[-1] + 3 * A_DAY)})
    assert rows.groupby("name")["currency"].first().to_dict() == {"A": "EUR", "total": "USD"}
    assert set(rows["previous_date"]) == {pd.Timestamp(days[0])}


@pytest.mark.parametrize(("start", "end"), [("2024-06-07", "2024-06-10"), ("2024-03-18", "2024-03-21")])
def test_roll_down_holds_hazard_rates_by_the_time_left(start, end):
    quotes = pd.concat(
        quotes_of(start, end, tenor=t, spread_bp=s) for t, s in (("1Y", 50.0), ("3Y", 150.0), ("5Y", 300.0))
    )
    quotes = quotes[quotes["date"].isin(pd.to_datetime([start, end]))]
    history = history_of(quotes, ISDA, positions=[SOLD])
    curve = market_curves(history, np.datetime64(start), np.array([0]), ISDA)

    def value(date):
        today = ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(date)
        nodes = [today, *(today + round(365 * years) for years in curve.quotes.nodes)]
        hazards = ql.HazardRateCurve(nodes, [curve.hazards[0, 0], *curve.hazards[0]], ql.Actual365Fixed())
        discount = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, ql.Actual365Fixed()))
        weekdays, last = ql.WeekendsOnly(), ql.DateParser.parseISO(SOLD["maturity"])
        schedule = ql.Schedule(
            today,
            last,
            ql.Period("3M"),
            weekdays,
            ql.Following,
            ql.Unadjusted,
            ql.DateGeneration.CDS2015,
            False,
        )
        swap = ql.CreditDefaultSwap(
            ql.Protection.Seller, 1e7, 0.0, 0.01, schedule, ql.Following, ql.Actual360(), True, True, today,
            weekdays.advance(today, 3, ql.Days), ql.FaceValueClaim(), ql.Actual360(True), True, today,
        )  # fmt: skip
        swap.setPricingEngine(
            ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(hazards), 0.4, discount)
        )
        return swap.NPV()

    assert parts(explain(quotes, end, ISDA))["roll_down"] == pytest.approx(
        value(end) - value(start), abs=0.01
    )


def test_a_default_after_the_quotes_stop_loses_all_from_the_last_mark():
    quotes = pd.concat([quotes_of(last="2024-05-10"), quotes_of(entity="Other")])
    event = [
        {"entity": "Acme", "event_date": "2024-06-05", "auction_date": "2024-06-12", "final_price": 26.375}
    ]
    dark, hit, waiting, auction, after = (
        explain(quotes, f"2024-06-{day:02d}", credit_events=event) for day in (4, 5, 6, 12, 13)
    )
    assert set(parts(dark)) == {"carry", "roll_down"}
    assert set(dark["excluded_notional"]) == {1e7}
    assert "last_mark" in dark["flags"].iloc[0]
    assert parts(hit)["credit_event"] == pytest.approx(-6e6 - sold_value("2024-06-05"))
    assert (parts(waiting), set(waiting["excluded_notional"])) == ({}, {0})
    assert parts(auction) == pytest.approx({"credit_event": -1e7 * (0.4 - 0.26375)})
    assert parts(after) == {}
    month = parts(after, column="month_to_date")
    assert sum(month.values()) == pytest.approx(-7_362_500 - sold_value("2024-05-31") + 5 * A_DAY)


def test_the_month_so_far_is_the_sum_of_its_days():
    quotes = quotes_of().assign(spread_bp=lambda rows: 200 + 30 * np.sin(np.arange(len(rows))))
    positions = [
        SOLD | {"book": "Old", "close_date": "2024-06-04"},
        SOLD | {"position_id": "B", "book": "New"},
    ]
    days = pd.concat(explain(quotes, f"2024-06-0{day}", positions=positions) for day in (3, 4, 5))
    last = days[days["as_of"] == "2024-06-05"]
    for name in ("Old", "New", "total"):
        summed = days[days["name"] == name].groupby("part", as_index=False)["pnl"].sum().assign(name=name)
        assert parts(last, name, "month_to_date") == pytest.approx(parts(summed, name))
    assert parts(last, "Old") == {}


def test_snapshots_count_a_price_once_and_trade_at_the_mark_without_one():
    held, late = (
        SOLD | {"upfront_points": 3.0},
        SOLD | {"position_id": "B", "upfront_points": 5.0, "trade_date": "2024-06-04"},
    )
    positions = [
        held | {"as_of": "2024-06-03"},
        held | {"as_of": "2024-06-05", "notional": 4e6},
        late | {"as_of": "2024-06-05"},
        late | {"as_of": "2024-06-06"},
    ]
    first, cut, gone, later = (
        explain(quotes_of(), f"2024-06-0{day}", positions=positions) for day in (3, 5, 6, 7)
    )
    assert parts(first) == {}
    assert parts(cut, "A") == pytest.approx(
        {"carry": A_DAY, "roll_down": sold_value("2024-06-05") - sold_value("2024-06-04")}
    )
    assert parts(cut, "B") == pytest.approx({"carry": A_DAY, "trading": 5e5 + sold_value("2024-06-05")})
    assert parts(gone, "A")["carry"] == pytest.approx(0.4 * A_DAY)
    assert "trading" not in parts(gone)
    assert set(later["name"]) == {"B", "total"}


def test_a_forward_contract_earns_nothing_before_it_starts():
    forward = [SOLD | {"effective_date": "2024-06-09"}]
    assert "carry" not in parts(explain(quotes_of(), "2024-06-07", positions=forward))
    assert parts(explain(quotes_of(), "2024-06-10", positions=forward))["carry"] == pytest.approx(2 * A_DAY)


def test_a_position_whose_curve_is_rejected_catches_up_from_its_last_mark():
    settings = settings_of(market={"negative_hazard": "reject", "flat_rate": 0.03})
    short, long = quotes_of(tenor="1Y", spread_bp=100.0), quotes_of()
    short.loc[short["date"].between("2024-06-05", "2024-06-06"), "spread_bp"] = 5000
    long.loc[long["date"] >= "2024-06-06", "spread_bp"] = 300
    quotes = pd.concat([short, long]).assign(currency="EUR")
    fx = {
        "date": pd.bdate_range("2024-05-31", periods=6),
        "currency": "EUR",
        "rate": [1, 1.1, 1.2, 1.3, 1.4, 1.5],
    }
    days = [explain(quotes, f"2024-06-0{day}", settings, fx=fx) for day in (5, 6, 7)]
    assert [set(parts(rows, "A")) for rows in days] == [{"carry"}, {"carry"}, {"carry", "spread"}]
    history = history_of(quotes, settings, positions=[SOLD])
    before, after = (
        build_book(history, np.datetime64(d), settings).positions.value[0]
        for d in ("2024-06-04", "2024-06-07")
    )
    expected = 1.5 * after - 1.2 * before + A_DAY * (1.3 + 1.4 + 1.5)
    assert sum(sum(parts(rows).values()) for rows in days) == pytest.approx(expected)


def test_a_name_that_is_first_quoted_later_is_marked_against_its_price():
    quotes = pd.concat([quotes_of(first="2024-06-06"), quotes_of(entity="Other")])
    positions = [SOLD | {"trade_date": "2024-06-04", "upfront_points": 5.0}, SOLD | {"position_id": "B"}]
    assert parts(explain(quotes, "2024-06-05", positions=positions)) == pytest.approx({"carry": 2 * A_DAY})
    expected = {"carry": 2 * A_DAY, "trading": 5e5 + sold_value("2024-06-06")}
    assert parts(explain(quotes, "2024-06-06", positions=positions)) == pytest.approx(expected)


def test_there_is_none_without_positions_or_an_earlier_day():
    assert explain(quotes_of(), "2024-06-05", positions=()).empty
    assert explain(quotes_of(), "2024-05-01").empty
