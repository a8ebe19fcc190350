"""Indices in a book: their marks, their members, and their histories."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from cdsrisk.book.holdings import build_book
from cdsrisk.book.index import IndexSwap
from cdsrisk.book.look_through import look_through
from cdsrisk.market.changes import quote_changes
from cdsrisk.market.upfronts import spreads_from_upfronts
from cdsrisk.measures.backtest.outcome import outcome_of
from cdsrisk.measures.indices import index_values
from cdsrisk.measures.market_var import market_var
from cdsrisk.measures.market_var.peers import find_peers
from cdsrisk.measures.market_var.stress import stress_pnl
from cdsrisk.measures.pnl import pnl_explain
from cdsrisk.measures.valuation import valuations
from cdsrisk.parallel import SERIAL
from cdsrisk.pricing import (
    Calendar,
    DiscountCurve,
    bootstrap,
    intrinsic_value,
    spread_from_upfront,
    upfront_from_spread,
)
from cdsrisk.schemas.indices import INDEX_VALUES
from cdsrisk.schemas.inputs import ENTITIES, RATES
from cdsrisk.schemas.risk import VAR
from tests.book.books import DAY, position, quotes_of
from tests.markets import history_of, random_quotes, settings_of, tidy

DISCOUNT, SETTINGS = DiscountCurve.flat(0.03), settings_of()
END, N = "2029-06-20", 1e7
"""That of the 5Y contract of series 42, which is on the run on `DAY`."""


def market(quotes, settings=SETTINGS, **others):
    return history_of(quotes, settings, **others)


def members(index, weights, **terms):
    return [{"index": index, "entity": name, "weight": weight, **terms} for name, weight in weights.items()]


def series(entity, spreads_bp, **curve):
    return [
        row for day, spread in spreads_bp.items() for row in quotes_of(entity, {"5Y": spread}, day, **curve)
    ]


def upfront(day, spread_bp, end=END, coupon=0.01, recovery=0.4):
    return upfront_from_spread(
        day, end, coupon, spread_bp / 1e4, recovery, DISCOUNT, calendar=Calendar.of("USD")
    )


def mark(day, *terms, **named):
    """The upfront, discounted from cash settlement."""
    day = np.datetime64(day)
    return upfront(day, *terms, **named) * DISCOUNT.discount(
        (np.busday_offset(day, 3) - day).astype(int) / 365
    )


def change(history, entity, day, days=1):
    row, curve = history.row(np.datetime64(day)), history.entity.tolist().index(entity)
    found = quote_changes(history, row, row, days, True)
    return found.changes[curve, history.tenors.index("5Y"), found.days(row, row)].item()


def tables(history, day=DAY, settings=SETTINGS):
    results = valuations(history, build_book(history, day, settings), settings)
    return {table.name: rows for table, rows in results.tables.items()}


def test_each_tenor_of_an_old_series_is_marked_at_its_own_quote_and_maturity():
    ends, spreads = ["2025-12-20", "2027-12-20", "2032-12-20"], {"3Y": 250, "5Y": 380, "10Y": 450}
    held = [position(end, "CDX HY 39", maturity=end, coupon_bp=500) for end in ends]
    found = tables(market(quotes_of("CDX HY 39", spreads), positions=held))
    marks = [
        N * mark(DAY, spread, end, 0.05, 0.3) for end, spread in zip(ends, spreads.values(), strict=True)
    ]
    assert found["valuations"]["mtm"].tolist() == pytest.approx(marks, abs=1e-3)
    assert found["valuations"]["flags"].tolist() == [""] * 3
    assert sorted(found["hazard_curves"]["maturity"].astype(str)) == ends
    # One of a hundred names, and not the whole index.
    assert found["valuations"]["jump_to_default"].tolist() == pytest.approx((0.7 * N - np.array(marks)) / 100)


def test_a_price_becomes_the_spread_of_its_series_coupon_maturity_and_recovery():
    rows = [
        {
            "date": pd.Timestamp(DAY),
            "entity": name,
            "tenor": "5Y",
            "spread_bp": np.nan,
            "upfront_points": -6.0,
        }
        for name in ("CDX HY 39", "CDX HY", "Own")
    ]
    own = tidy("indices", members("Own", {"Acme": 1}, coupon_bp=300, maturity=pd.Timestamp("2028-03-20")))
    spreads = spreads_from_upfronts(tidy("quotes", rows), RATES.empty(), ENTITIES.empty(), SETTINGS, own)
    terms = (["2027-12-20", END, "2028-03-20"], [0.05, 0.05, 0.03], [0.3, 0.3, 0.4])
    np.testing.assert_allclose(upfront(DAY, spreads, *terms), -0.06)


def test_a_generic_position_finds_its_series_and_a_series_falls_back_on_the_generic_quote():
    held = [position("by maturity", "CDX IG", maturity="2028-12-20"), position("by name", "CDX IG 42")]
    book = build_book(
        market(quotes_of("CDX IG 41", {"5Y": 45}) + quotes_of("CDX IG", {"5Y": 52}), positions=held),
        DAY,
        SETTINGS,
    )
    assert book.positions.value == pytest.approx([N * mark(DAY, 45, "2028-12-20"), N * mark(DAY, 52)])


@examples(max_examples=10)
@given(st.integers(0, 10_000))
def test_an_index_against_its_members_has_no_default_risk(seed):
    rng = np.random.default_rng(seed)
    names, weights, recovery = (
        [f"Name {n}" for n in range(8)],
        rng.dirichlet(np.ones(8)),
        rng.uniform(0.1, 0.6, 8),
    )
    spreads = np.exp(rng.uniform(3, 7, (8, 1))) * [0.9, 1, 1.05]
    curves = bootstrap(DAY, ["1Y", "3Y", "5Y"], spreads / 1e4, recovery, DISCOUNT)
    end = "2028-09-20"
    fair = spread_from_upfront(
        DAY, end, 0.01, intrinsic_value(curves, end, 0.01, weights).upfront[0], 0.4, DISCOUNT
    )
    quotes = quotes_of("Own", {"5Y": 1e4 * fair})
    held = [position("index", "Own", maturity=end)]
    for name, weight, curve in zip(names, weights, spreads, strict=True):
        quotes += quotes_of(name, dict(zip(["1Y", "3Y", "5Y"], curve, strict=True)))
        held.append(position(name, name, side="sell", notional=N * weight, maturity=end))
    shocks = [
        {"name": "default", "entity": names[0], "default": True},
        {"name": "wider", "sector": "A", "relative": 1.0},
    ]
    settings = settings_of(stress={"shocks": shocks})
    history = market(
        quotes,
        settings,
        positions=held,
        entities=pd.DataFrame({"entity": names, "recovery": recovery, "sector": [*"AB" * 4]}),
        indices=members(
            "Own", dict(zip(names, 100 * weights, strict=True)), coupon_bp=100, maturity=pd.Timestamp(end)
        ),
    )
    book = build_book(history, DAY, settings)
    legs = look_through(history, book, settings).positions
    assert set(legs.entity) == set(names)
    np.testing.assert_allclose(pd.Series(legs.jump_to_default).groupby(legs.entity).sum(), 0, atol=0.01)
    for pnl in stress_pnl(history, book, settings).values():
        assert pnl[-1] > 0
        assert pnl.sum() == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("adjusted", [True, False])
def test_the_legs_add_up_to_the_quote_or_without_adjustment_to_the_intrinsic_value(adjusted):
    settings = settings_of(indices={"skew_adjustment": adjusted})
    quotes = (
        quotes_of("CDX IG 42", {"5Y": 150}) + quotes_of("Acme", {"5Y": 100}) + quotes_of("Bolt", {"5Y": 100})
    )
    history = market(
        quotes,
        settings,
        positions=[position("P", "CDX IG 42")],
        indices=members("CDX IG 42", {"Acme": 3, "Bolt": 1}),
    )
    legs = look_through(history, build_book(history, DAY, settings), settings).positions
    assert legs.notional.tolist() == [0.75 * N, 0.25 * N]
    assert legs.value.sum() == pytest.approx(N * mark(DAY, 150 if adjusted else 100), abs=0.01)
    row = index_values(history, DAY, settings).tables[INDEX_VALUES].iloc[0]
    assert row[["intrinsic_spread_bp", "skew_bp", "skew_points"]].tolist() == pytest.approx(
        [100, 50, 100 * upfront(DAY, 150)]
    )
    assert row["skew_scale"] == pytest.approx(1.5, abs=1e-3)


def test_weight_without_a_curve_or_a_name_keeps_its_default_risk_and_is_stated():
    quotes = (
        quotes_of("CDX IG 42", {"5Y": 60})
        + quotes_of("iTraxx Crossover 41", {"5Y": 300})
        + quotes_of("Acme", {"5Y": 90})
    )
    held = [position("A", "CDX IG 42"), position("B", "iTraxx Crossover 41")]
    history = market(quotes, positions=held, indices=members("CDX IG 42", {"Acme": 0.008, "Ghost": 0.008}))
    book = build_book(history, DAY, SETTINGS)
    through = look_through(history, book, SETTINGS)
    assert through.positions.entity.tolist() == ["Acme", "Ghost", "CDX IG 42", "iTraxx Crossover 41"]
    assert through.through.pool_size.tolist() == [1, 1, 123, 75]
    assert through.flagged["uniform_pool"].tolist() == [0, 0, 1, 1]
    assert through.flagged["no_member_curve"].tolist() == [0, 1, 0, 0]
    assert np.bincount(through.through.parent, through.positions.value) == pytest.approx(book.positions.value)
    results = index_values(history, DAY, SETTINGS)
    assert results.tables[INDEX_VALUES]["weight_without_curve"].tolist() == pytest.approx([0.992, 1])
    assert results.tables[INDEX_VALUES]["status"].tolist() == ["ok", "no_members"]
    assert "0.8% of CDX IG 42 has no curve, and takes the index's: Ghost" in results.notices[0].message


@pytest.mark.parametrize(
    ("weights", "factor"),
    [
        ([np.nan] * 3, 1),
        ([0.333] * 3, 1),
        ([0.01] * 96, 0.96),
        ([1] * 96, 0.96),
        ([5e6] * 4, 1),
        ([0.5, np.nan], 1),
    ],
)
def test_the_factor_is_the_sum_of_the_weights_in_any_unit(weights, factor):
    listed = members("CDX HY 42", {f"Name {n}": weight for n, weight in enumerate(weights)})
    history = market(
        quotes_of("CDX HY 42", {"5Y": 350}), positions=[position("P", "CDX HY 42")], indices=listed
    )
    assert build_book(history, DAY, SETTINGS).positions.value == pytest.approx(
        N * factor * mark(DAY, 350, recovery=0.3)
    )


def test_a_new_series_takes_its_past_from_the_old_one_and_the_roll_is_no_move():
    old = series(
        "CDX IG 20", {"2013-09-18": 70.0, "2013-09-19": 69.875, "2013-09-20": 71.188, "2013-09-23": 75.0}
    )
    new = series("CDX IG 21", {"2013-09-20": 79.938, "2013-09-23": 81.0})
    generic = series(
        "CDX IG", {"2013-09-17": 77.0, "2013-09-18": 70.0, "2013-09-19": 69.875, "2013-09-20": 79.938}
    )
    history = market(old + new + generic)
    days = ["2013-09-18", "2013-09-20", "2013-09-23"]
    expected = [np.log(70 / 77), 0.018616, np.log(81 / 79.938)]
    assert [change(history, "CDX IG 21", day) for day in days] == pytest.approx(expected, abs=1e-6)
    assert change(history, "CDX IG 21", days[2], days=2) == pytest.approx(sum(expected[1:]), abs=1e-6)
    assert change(history, "CDX IG", days[1]) == pytest.approx(0.018616, abs=1e-6)
    # Before it is issued, the new series is not there.
    assert tables(history, np.datetime64("2013-09-19"))["valuations"]["entity"].tolist() == [
        "CDX IG 20",
        "CDX IG",
    ]


@pytest.mark.parametrize(
    ("name", "eve", "roll"), [("CDX IG", "2024-03-19", "2024-03-20"), ("CDX HY", "2024-03-26", "2024-03-27")]
)
def test_the_roll_of_a_generic_quote_is_no_scenario_no_loss_and_no_new_mark(name, eve, roll):
    quotes, eve, roll = (
        series(name, {eve: 300, roll: 330, "2024-03-28": 363}),
        np.datetime64(eve),
        np.datetime64(roll),
    )
    terms = {"end": "2028-12-20", "recovery": 0.3 if name == "CDX HY" else 0.4}
    held = market(quotes, positions=[position("P", f"{name} 41", maturity=terms["end"])])
    for history in (held, market(quotes)):
        assert change(history, name, roll) == pytest.approx(0, abs=1e-15)
        assert outcome_of(history, build_book(history, eve, SETTINGS), roll, SETTINGS).pnl == pytest.approx(
            0, abs=1e-6
        )
    row = tables(held, np.datetime64("2024-03-28"))["valuations"].iloc[0]
    assert (row["mtm"], row["flags"]) == (
        pytest.approx(N * mark("2024-03-28", 330, **terms)),
        "generic_quote",
    )


@pytest.mark.parametrize("switch", ["2020-06-24", "2020-06-25"])
def test_a_members_default_pays_out_lowers_the_factor_and_is_no_market_move(switch):
    """Hertz, as 1% of an index whose other members stay at 500 bp, and so at par."""
    days, end, rest = (
        np.array(pd.bdate_range("2020-05-20", "2020-06-26"), "datetime64[D]"),
        "2025-06-20",
        0.99,
    )
    event, auction, switch = np.array(["2020-05-22", "2020-06-24", switch], "datetime64[D]")
    upfronts = np.where(days < event, 0.003, np.where(days < switch, 0.01 * 0.73625, 0))
    spreads = [
        1e4 * spread_from_upfront(day, end, 0.05, u, 0.3, DISCOUNT)
        for day, u in zip(days, upfronts, strict=True)
    ]
    history = market(
        series("CDX HY 34", dict(zip(days, spreads, strict=True))),
        positions=[position("P", "CDX HY 34", notional=1e8, coupon_bp=500, maturity=end)],
        indices=members("CDX HY 34", {"Hertz": 0.01, "Rest": rest}),
        credit_events=[
            {"entity": "Hertz", "event_date": event, "auction_date": auction, "final_price": 26.375}
        ],
    )
    assert change(history, "CDX HY 34", event) == pytest.approx(0, abs=1e-12)
    assert change(history, "CDX HY 34", switch) == pytest.approx(0, abs=1e-4)
    waiting, after = (build_book(history, day, SETTINGS) for day in (switch - 1, switch))
    assert waiting.positions.value == pytest.approx(736_250, rel=1e-3)
    assert waiting.flagged["awaiting_auction"] == [0.01]
    assert look_through(history, waiting, SETTINGS).positions.entity.tolist() == ["Rest"]
    for day, expected in ((event, 736_250 - 300_000), (switch, 0)):
        (rows,) = pnl_explain(history, build_book(history, day, SETTINGS), SETTINGS).tables.values()
        parts = rows[rows["scope"] == "total"].set_index("part")["pnl"]
        assert [parts.get("credit_event", 0), parts.get("spread", 0)] == pytest.approx([expected, 0], abs=400)
    assert outcome_of(history, waiting, switch, SETTINGS).pnl == pytest.approx(0, abs=400)
    start, finish = (IndexSwap.earned(history, after.positions, day, SETTINGS) for day in (days[0], switch))
    assert (finish.protection - start.protection, finish.outstanding) == (pytest.approx(736_250), [rest])
    assert finish.premium - start.premium == pytest.approx(
        -5e6 / 360 * (rest * (switch - days[0]).astype(int) + 0.01 * 2)
    )
    assert index_values(history, switch, SETTINGS).tables[INDEX_VALUES][
        ["version", "factor"]
    ].values.tolist() == [[2, rest]]


def test_an_index_without_terms_rolls_as_a_single_name_does_and_says_so():
    quotes = quotes_of("Own", {"3Y": 80, "5Y": 120}) + quotes_of("Twin", {"3Y": 80, "5Y": 120})
    held = [position(name, name, maturity="2028-03-20") for name in ("Own", "Twin")]
    history = market(quotes, positions=held, indices=members("Own", {"Twin": 1}))
    index, twin = tables(history)["valuations"][
        ["mtm", "cs01", "ir01", "recovery01", "accrued", "rpv01"]
    ].to_numpy()
    np.testing.assert_allclose(index, twin)
    assert "No terms are known of Own" in index_values(history, DAY, SETTINGS).notices[0].message


def test_an_index_lends_its_changes_only_where_the_setting_names_it():
    quotes = random_quotes(("Acme", "CDX IG 42", "New"), ("5Y",), days=70)
    quotes = quotes[(quotes["entity"] != "New") | (quotes["date"] >= "2024-06-24")]
    for proxy, label, lender in ((None, "all names", "Acme"), ("CDX.NA.IG", "CDX IG", "CDX IG 42")):
        history = market(quotes, settings_of(indices={"proxy": proxy}))
        lent = find_peers(history, DAY, 69, 1).proxy(2, np.ones(69, dtype=bool))
        own = np.diff(np.log(quotes["spread_bp"][quotes["entity"] == lender]))
        assert lent.label == label
        np.testing.assert_allclose(lent.move * lent.size, own)


def test_an_index_whose_members_have_all_defaulted_is_worth_nothing():
    event = {"entity": "Acme", "event_date": DAY - 40, "auction_date": DAY - 10, "final_price": 20}
    listed = members("Own", {"Acme": 1}, maturity=pd.Timestamp(END))
    history = market(
        quotes_of("Own", {"5Y": 80}), positions=[position("P", "Own")], indices=listed, credit_events=[event]
    )
    assert tables(history)["valuations"][["mtm", "cs01", "jump_to_default"]].values.tolist() == [[0, 0, 0]]
    assert not len(look_through(history, build_book(history, DAY, SETTINGS), SETTINGS).positions)
    assert index_values(history, DAY, SETTINGS).tables[INDEX_VALUES]["factor"].tolist() == [0]


@pytest.mark.parametrize("day", ["2024-03-20", "2024-04-10", "2024-04-11"])
def test_later_series_tenors_and_auctions_change_no_figure(day):
    quotes = random_quotes(("Acme", "Bolt", "CDX IG", "CDX IG 41", "CDX IG 42"), days=160)
    name, date = quotes["entity"], quotes["date"]
    starts = np.where(quotes["tenor"] == "5Y", "2024-03-20", "2024-05-02").astype("datetime64[D]")
    gaps = np.random.default_rng(0).random(len(quotes)) < 0.05
    quotes = quotes[((name != "CDX IG 42") | (date >= starts)) & (~gaps | (date == starts))]
    others = {
        "positions": [position(str(n), f"CDX IG {n}", maturity="2028-06-20") for n in (40, 41, 42)],
        "indices": members("CDX IG", {"Acme": 0.99, "Bolt": 0.01}),
        "credit_events": [
            {"entity": "Bolt", "event_date": "2024-03-25", "auction_date": "2024-04-10", "final_price": 20}
        ],
    }
    settings, found = settings_of(var={"methods": ["historical"]}), []
    for known in (quotes, quotes[quotes["date"] <= day]):
        history = market(known, settings, **others)
        book = build_book(history, np.datetime64(day), settings)
        var = market_var(history, book, settings, SERIAL).tables[VAR]
        found.append([var, index_values(history, book.as_of, settings).tables[INDEX_VALUES]])
        assert (var["status"] == "ok").all()
    for later, cut in zip(*found, strict=True):
        pd.testing.assert_frame_equal(later, cut, check_exact=True)


def test_a_member_is_in_by_its_only_tier_and_in_a_subordinated_index_by_that_one():
    quotes = quotes_of("Bank", {"5Y": 60}) + quotes_of("Bank", {"5Y": 150}, seniority="subordinated")
    quotes += quotes_of("Junior", {"5Y": 200}, seniority="subordinated")
    quotes += quotes_of("Gone", {"5Y": 900}, DAY - 1, seniority="subordinated")
    names = ("CDX HY 42", "iTraxx Sub Financials 41")
    history = market(
        quotes + [row for name in names for row in quotes_of(name, {"5Y": 700})],
        positions=[position(name, name) for name in names],
        indices=[row for name in names for row in members(name, {"Bank": 10, "Gone": 1, "Junior": 10})],
        credit_events=[{"entity": "Gone", "event_date": DAY, "seniority": "subordinated"}],
    )
    through = look_through(history, build_book(history, DAY, SETTINGS), SETTINGS)
    assert through.positions.entity.tolist() == ["Bank", "Junior"] * 2
    assert through.positions.seniority.tolist() == ["senior", *["subordinated"] * 3]
    assert through.flagged["awaiting_auction"] == pytest.approx(1 / 21)


def test_before_an_auction_an_index_has_the_spread_risk_of_its_survivors():
    survivor = random_quotes(("Acme",), ("5Y",), days=80)
    today = survivor["spread_bp"].iloc[-1]
    quote = 1e4 * spread_from_upfront(DAY, END, 0.01, 0.9 * upfront(DAY, today) + 0.1 * 0.6, 0.4, DISCOUNT)
    index = survivor.assign(entity="Own", spread_bp=survivor["spread_bp"] * quote / today)
    settings = settings_of(
        var={"methods": ["historical", "parametric"], "horizons": ["1D"]},
        stress={"shocks": [{"name": "wider", "relative": 0.1}]},
    )
    history = market(
        pd.concat([survivor, index]),
        settings,
        positions=[position("index", "Own"), position("survivor", notional=0.9 * N)],
        indices=members("Own", {"Acme": 0.9, "Gone": 0.1}, coupon_bp=100, maturity=pd.Timestamp(END)),
        credit_events=[{"entity": "Gone", "event_date": "2024-01-02"}],
    )
    book = build_book(history, DAY, settings)
    var = market_var(history, book, settings, SERIAL).tables[VAR].set_index("name")["var"]
    assert quote > 3 * today
    assert var["index"].tolist() == pytest.approx(var["survivor"].tolist(), rel=2e-3)
    shocked = stress_pnl(history, book, settings)["wider"]
    assert shocked[0] == pytest.approx(shocked[1], rel=2e-3)
