"""Options and tranches in each measure, against books that are built afresh and against the index."""

import numpy as np
import pandas as pd
import pytest

from cdsrisk.book.look_through import look_through
from cdsrisk.measures.backtest.outcome import outcome_of
from cdsrisk.measures.market_var import market_var
from cdsrisk.measures.market_var.stress import stress_pnl
from cdsrisk.measures.pnl.marks import open_positions
from cdsrisk.measures.pnl.period import period_entries
from cdsrisk.measures.what_if import WhatIf
from cdsrisk.pricing import Calendar, DiscountCurve, bootstrap, upfront_from_spread
from cdsrisk.pricing.options import IndexOptions
from cdsrisk.schemas.desk import PARTS
from cdsrisk.schemas.risk import VAR
from tests.book.derivatives import (
    DAY,
    EXPIRY,
    INDEX,
    MATURITY,
    N,
    by_id,
    inputs,
    market,
    option,
    position,
    tranche,
)
from tests.markets import settings_of, tidy

BOOK = [
    position("index"),
    option("payer"),
    option("receiver", "receiver"),
    tranche("t1", 0, 0.05),
    tranche("t2", 0.05, 0.25),
    tranche("t3", 0.25, 1),
]
WIDTHS, DISCOUNT, USD = np.array([0.05, 0.2, 0.75]), DiscountCurve.flat(0.03), Calendar.of("USD")
VAR_OPTIONS = {"confidence": [0.95], "horizons": ["1D"], "scenarios": 100, "window_days": 70}


def var_of(positions, settings, **changed):
    history, book = market(positions, settings, days=80, **changed)
    return market_var(history, book, settings).tables[VAR].set_index(["name", "method"])


def on_the_day(rows, day):
    """An earlier day's rows, dated today."""
    return rows[rows["date"] == day].assign(date=DAY)


def test_in_every_method_a_capital_structure_has_the_var_of_its_index():
    layers = [
        row | {"notional": N * width, "book": "layers"} for row, width in zip(BOOK[3:], WIDTHS, strict=True)
    ]
    rows = var_of([*BOOK[:3], *layers], settings_of(var=VAR_OPTIONS))
    assert rows.loc["layers", "var"].to_numpy() == pytest.approx(rows.loc["index", "var"], rel=2e-4)
    for name in ("payer", "t2"):
        assert rows.loc[name, "flags"].to_dict() == dict.fromkeys(rows.loc[name].index, "") | {
            "parametric": "linear_view"
        }


@pytest.mark.parametrize("valuation", ["delta", "delta_gamma"])
def test_by_sensitivities_an_unquoted_pool_has_the_var_of_its_members(valuation):
    members = [position(name, entity=name, notional=N / 6, book="members") for name in "ABCDEF"]
    options = VAR_OPTIONS | {"methods": ["parametric", "historical"], "valuation": valuation}
    quotes = inputs(80)["quotes"].query("entity != @INDEX")
    rows = var_of([tranche("pool", 0, 1), *members], settings_of(var=options), quotes=quotes)
    assert rows.loc["pool", "var"].to_numpy() == pytest.approx(rows.loc["members", "var"], rel=1e-3)


def test_an_options_historical_var_replays_spread_and_volatility_together():
    given, settings = inputs(80), settings_of(var=VAR_OPTIONS | {"methods": ["historical"]})
    spreads = given["quotes"].query("entity == @INDEX")["spread_bp"].to_numpy()[-71:] / 1e4
    levels = given["volatilities"].groupby("date")["volatility"].first().to_numpy()[-71:]

    def value(spread, level):
        curve = bootstrap(DAY, [MATURITY], [spread], 0.4, DISCOUNT, calendar=USD)
        return N * IndexOptions(curve, EXPIRY, MATURITY, 0.01).value(0.02, level)

    moved = (series[-1] * series[1:] / series[:-1] for series in (spreads, levels))
    losses = value(spreads[-1], levels[-1]) - np.array([value(*pair) for pair in zip(*moved, strict=True)])
    assert var_of(BOOK[1:2], settings)["var"].iloc[0] == pytest.approx(
        np.quantile(losses, 0.95, method="weibull")
    )


def test_factors_without_a_history_are_held_still_and_say_so():
    today = {kind: on_the_day(inputs(80)[kind], DAY) for kind in ("volatilities", "base_correlations")}
    settings = settings_of(var=VAR_OPTIONS | {"methods": ["historical"]})
    moving, still = (var_of(BOOK, settings, **changed).xs("historical", level=1) for changed in ({}, today))
    assert still.loc[["index", "payer", "t1", "total"], "flags"].tolist() == ["", *["held_still"] * 3]
    assert (moving["var"] != still["var"])[["index", "payer", "t1"]].tolist() == [False, True, True]


@pytest.mark.parametrize("index_is_quoted", [True, False])
def test_a_members_default_in_a_stress_test_is_its_jump_to_default(index_is_quoted):
    shocks = [{"name": name, "entity": name, "default": True} for name in "ABCDEF"]
    settings, quotes = settings_of(stress={"shocks": shocks}), inputs()["quotes"]
    history, book = market(
        BOOK, settings, quotes=quotes if index_is_quoted else quotes[quotes["entity"] != INDEX]
    )
    legs = look_through(history, book, settings).positions
    for name, pnl in stress_pnl(history, book, settings).items():
        jumps = legs.jump_to_default[legs.entity == name]
        # An option's jump moves its forward as much as the index's upfront, which is right to first order.
        assert jumps[:-3] == pytest.approx(pnl[book.positions.priced][:-3], rel=0.01)
        assert jumps[-3:] == pytest.approx(pnl[-3:], rel=1e-3)
    assert pnl[3] == pytest.approx(N - book.positions.value[3])


def test_a_replay_and_the_backtest_agree_with_a_book_built_on_the_later_market():
    start, given = np.datetime64("2024-06-25"), inputs()
    moving = ("quotes", "volatilities", "base_correlations")
    settings = settings_of(stress={"replays": [{"name": "back", "start": "2024-06-25", "end": "2024-06-28"}]})
    later = {kind: given[kind][given[kind]["date"] == DAY].assign(date=start) for kind in moving}
    (history, opening), closing = market(BOOK, settings, day=start), market(BOOK, day=start, **later)[1]
    expected = closing.positions.value - opening.positions.value
    assert outcome_of(history, opening, DAY, settings).pnl == pytest.approx(expected)

    # Today's market is set back to that of the start, so the replay must lead to today's real one.
    day = DAY + 3
    again = {k: pd.concat([given[k], on_the_day(given[k], start).assign(date=day)]) for k in moving}
    history, book = market(BOOK, settings, day=day, **again)
    real = market(BOOK, day=day, **{k: on_the_day(given[k], DAY).assign(date=day) for k in moving})[1]
    assert stress_pnl(history, book, settings)["back"] == pytest.approx(
        real.positions.value - book.positions.value
    )


def explained(positions, start, **changed):
    settings = settings_of()
    history, closing = market(positions, settings, days=12, **changed)
    marks, parts = open_positions(history, np.datetime64(start), settings), 0
    opening = marks.value
    for day in history.dates[history.dates > np.datetime64(start)]:
        entries, marks = period_entries(history, marks, day, settings, explain=True)
        parts = pd.DataFrame(entries[0].own, entries[0].held.id, PARTS).add(
            parts, fill_value=0 if np.ndim(parts) else None
        )
    return parts, opening, by_id(closing, closing.positions.value)


def test_through_a_default_and_its_auction_the_structure_earns_what_the_index_does():
    events = [{"entity": "C", "event_date": "2024-06-20", "auction_date": "2024-06-25", "final_price": 10}]
    quotes = inputs(12)["quotes"]
    quotes.loc[
        (quotes["entity"] == INDEX) & quotes["date"].between("2024-06-20", "2024-06-25"), "spread_bp"
    ] = 500
    parts, opening, closing = explained(
        [BOOK[0], *BOOK[3:]], "2024-06-18", credit_events=events, quotes=quotes
    )
    assert WIDTHS @ parts.loc["t1":, "carry"] == pytest.approx(parts.loc["index", "carry"])
    assert WIDTHS @ parts.loc["t1":].sum(axis=1) == pytest.approx(parts.loc["index"].sum(), abs=100)
    assert WIDTHS @ parts.loc["t1":, "correlation"] == pytest.approx(0, abs=1e-3)
    # The equity is paid in full, after two more days of premium. The next loses half of its notional.
    assert parts.loc["t1"].sum() == pytest.approx(N - opening[1] - N * 0.01 * 2 / 360)
    assert parts.loc["t2"].sum() == pytest.approx(
        N / 2 + closing["t2"] - opening[2] - N * 0.01 * (2 + 8 / 2) / 360
    )


def test_an_option_that_expires_earns_its_exercise_less_its_last_value():
    expiry, quotes = np.datetime64("2024-06-26"), inputs(12)["quotes"]
    trades = [option("in", strike=100, expiry=expiry), option("out", "receiver", 100, expiry)]
    parts, opening, closing = explained([*trades, BOOK[1]], "2024-06-21")
    spread = quotes[(quotes["entity"] == INDEX) & (quotes["date"] == expiry)]["spread_bp"].item() / 1e4
    gain = (
        N
        * upfront_from_spread(expiry, MATURITY, 0.01, spread, 0.4, DISCOUNT, calendar=USD)
        * np.exp(-0.03 * 5 / 365)
    )
    assert parts.sum(axis=1).tolist() == pytest.approx([gain, 0, closing["payer"]] - opening, abs=1e-4)
    assert parts.loc["payer", "volatility"] != 0
    assert not parts[["carry", "credit_event"]].to_numpy().round(6).any()


def test_a_what_if_equals_the_var_of_the_book_with_the_trades():
    settings = settings_of(var=VAR_OPTIONS | {"methods": ["parametric", "filtered"]})
    history, _ = market([position("name", entity="A"), BOOK[2]], settings, days=80)
    answer = WhatIf(history, DAY, settings).ask(tidy("positions", [BOOK[1], BOOK[4]]))
    after = answer.query("scope == 'total' and measure == 'var'").set_index("method")["after"]
    whole = var_of([position("name", entity="A"), BOOK[1], BOOK[2], BOOK[4]], settings)
    assert after.to_dict() == pytest.approx(whole.loc["total", "var"].to_dict())


def test_no_figure_reads_a_later_volatility_or_correlation():
    settings, day, given = settings_of(var=VAR_OPTIONS | {"methods": ["filtered"]}), DAY - 4, inputs(80)
    cut = {
        kind: rows[rows["date"] <= day] for kind, rows in given.items() if kind not in ("indices", "ratings")
    }
    pd.testing.assert_frame_equal(var_of(BOOK, settings, day=day), var_of(BOOK, settings, day=day, **cut))
