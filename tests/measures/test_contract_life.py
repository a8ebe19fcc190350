"""Rolls, gaps, credit events and quote conventions, from the marks through VaR to the backtest."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given
from hypothesis import settings as examples
from hypothesis import strategies as st

from cdsrisk.book.holdings import build_book
from cdsrisk.measures.backtest import observe, periods, summarise
from cdsrisk.measures.market_var import market_var, stress_tests
from cdsrisk.measures.valuation import valuations
from cdsrisk.parallel import SERIAL
from cdsrisk.pricing import DiscountCurve, standard_maturities, upfront_from_spread
from cdsrisk.settings import Settings
from tests.cases import case
from tests.markets import history_of, random_quotes, settings_of
from tests.measures.market_var.runs import by_name, figure, position, rows_of

DISCOUNT = DiscountCurve.flat(0.03)
HISTORICAL = {"methods": ["historical"], "horizons": ["1D", "1W"]}
TENORS = ["1Y", "3Y", "5Y", "7Y"]


def measured(measure, history, settings, date=None):
    as_of = history.dates[-1] if date is None else np.datetime64(date)
    return by_name(measure(history, build_book(history, as_of, settings), settings, SERIAL))


def values(history, settings, date=None):
    return measured(valuations, history, settings, date)["valuations"].set_index("position_id")


def observed(history, settings, start=None, ends=None):
    chosen = periods(history, settings, start and np.datetime64(start), history.dates[-1], None)
    chosen = chosen if ends is None else chosen[chosen["end_date"].isin(pd.to_datetime(ends))]
    return by_name(observe(history, settings, chosen, SERIAL))["backtest_observations"]


def series(rows, name, horizon="1D", method="historical"):
    return rows_of(rows, name=name, horizon=horizon, method=method, confidence=0.99).set_index("end_date")


def test_the_rolls_of_a_sloped_curve_are_no_losses():
    history, settings = case("roll")
    rolls = ["2022-03-21", "2022-09-20", "2023-03-20", "2023-09-20", "2024-03-20"]
    rows = series(observed(history, settings, ends=rolls), "R1")
    # The changes in clean value, which also hold a day's roll-down of under 1,000.
    assert rows["pnl"].tolist() == pytest.approx([4838, 9077, 6745, -8993, 1682], abs=1000)
    assert figure(measured(market_var, history, settings), "R1", "filtered")["es"] == pytest.approx(
        5300, rel=0.1
    )


@pytest.fixture(scope="module")
def gaps():
    history, settings = case("gaps-and-defaults")
    settings = settings.model_copy(update={"var": settings.var.model_copy(update={"methods": ("filtered",)})})
    chosen = periods(history, settings, None, history.dates[-1], 250)
    rows = by_name(observe(history, settings, chosen, SERIAL))["backtest_observations"]
    summary = by_name(summarise(rows, history.dates[-1], settings))["backtest_summary"]
    return (
        measured(market_var, *case("gaps-and-defaults")),
        rows,
        rows_of(summary, confidence=0.99).set_index("name"),
    )


def test_five_missing_quotes_hide_no_loss(gaps):
    tables, _, summary = gaps
    # Fullco has the same quotes and five more.
    assert figure(tables, "Fullco", "filtered")["var"] == pytest.approx(340_919, abs=1)
    assert figure(tables, "Gapco")["var"] == pytest.approx(figure(tables, "Fullco")["var"], rel=0.02)
    assert figure(tables, "Gapco book", "filtered")["var"] == pytest.approx(340_919, rel=0.05)
    assert summary.loc["Gapco book", ["exceedances", "traffic_light"]].tolist() == [5, "amber"]


def test_a_default_after_the_quotes_stop_is_a_loss_from_the_last_mark(gaps):
    _, rows, summary = gaps
    for book in ("Bustco book", "Promptco book"):
        row = series(rows, book, method="filtered").loc["2024-06-05"]
        assert (row["pnl"], row["exceedance"]) == (pytest.approx(-4.5e6, rel=0.05), True)
    assert summary.loc["Bustco", "worst_untested_loss"] == pytest.approx(4.5e6, rel=0.05)
    assert summary.loc["Bustco book", "excluded_notional"] == 1e7


def test_a_selective_default_that_stays_quoted_is_no_credit_event(gaps):
    assert figure(gaps[0], "Swapco book")["var"] == pytest.approx(139_000, rel=0.02)
    during = values(*case("gaps-and-defaults"), "2024-02-07").loc["Swapco-1"]
    assert (during["status"], "rated_default" in during["flags"]) == ("ok", True)


def test_each_snapshot_is_the_whole_book():
    history, settings = case("snapshots")
    found = [
        figure(measured(market_var, history, settings, day), "total", "filtered")["var"]
        for day in history.dates[-2:]
    ]
    assert found == pytest.approx([120_204, 62_252], abs=1)
    assert values(history, settings)["status"].to_dict() == {"B1": "ok", "B2": "closed", "B3": "ok"}


def test_upfronts_and_quoted_spreads_are_marked_at_their_own_quotes():
    marks = values(*case("upfront-curves"))["mtm"]
    assert marks.to_dict() == pytest.approx({"W5": 3_198_247.06, "S5": 1_024_975.80}, abs=0.01)
    settled = np.exp(-0.03 * 5 / 365)
    assert values(*case("one-day")).loc[["U1", "U2"], "mtm"].tolist() == pytest.approx(
        [-3.8e6 * settled, -1.8e6 * settled]
    )


def test_subordinated_debt_recovers_less_and_one_tenor_shows_no_curve_risk():
    history, settings = case("one-day")
    stressed = rows_of(measured(stress_tests, history, settings)["stress_tests"], name="SubSenior")
    assert rows_of(stressed, scenario="Tierbank defaults")["pnl"].item() == pytest.approx(-1_560_209, abs=1)
    tables = measured(market_var, history, settings)
    assert "extrapolated" in figure(tables, "2s5s Fiveonly")["material_flags"]
    assert "extrapolated" not in figure(tables, "2s5s Fullcurve")["flags"]


def quotes_of_a_fixed_curve(level, slope, bend):
    """Each day's quotes, where the spread of a contract depends on its maturity alone."""
    rows = []
    for day in pd.bdate_range("2023-12-01", "2024-04-05").to_numpy("datetime64[D]"):
        years = (standard_maturities(day, TENORS) - np.datetime64("2024-01-01")).astype(int) / 365
        spreads = level * (1 + slope * years - bend * years**2)
        rows += [
            {"date": day, "entity": "Acme", "tenor": t, "spread_bp": s}
            for t, s in zip(TENORS, spreads, strict=True)
        ]
    return pd.DataFrame(rows)


@examples(max_examples=3, phases=[Phase.generate])
@given(
    st.floats(20, 200),
    st.floats(0.2, 0.5),
    st.floats(0, 0.01),
    st.sets(st.sampled_from(["2024-03-19", "2024-03-20", "2024-03-21"])),
)
def test_a_curve_that_never_changes_gives_no_loss_and_no_scenario_at_a_roll(level, slope, bend, missing):
    quotes = quotes_of_a_fixed_curve(level, slope, bend)
    quotes = quotes[~quotes["date"].isin(pd.to_datetime(list(missing)))]
    single = rows_of(quotes, tenor="5Y").assign(entity="Single")
    replay = {"name": "roll", "start": "2024-03-18", "end": "2024-03-22"}
    settings = settings_of(var=HISTORICAL, stress={"replays": [replay], "worst_year": False})
    ends = {"Acme": "2028-12-20", "Single": "2028-12-20", "Short": "2024-12-20"}
    held = [position(name, name.replace("Short", "Acme"), maturity=end) for name, end in ends.items()]
    history = history_of(pd.concat([quotes, single]), settings, positions=held)
    five = rows_of(quotes, tenor="5Y").set_index("date")["spread_bp"]
    step = -values(history, settings)["cs01"] * (five["2024-03-22"] - five["2024-03-18"])
    scenarios = measured(market_var, history, settings)["pnl_distributions"]
    replayed = measured(stress_tests, history, settings)["stress_tests"]
    tested = observed(history, settings, "2024-03-15")
    # Against what the step in the label would cost. The marks keep some, since their hazard rates are flat.
    for rows, share in ((scenarios, 0.05), (replayed, 0.05), (tested, 0.4)):
        for name in ends:
            assert rows_of(rows, scope="position", name=name)["pnl"].abs().max() < share * step[name]


def test_a_roll_with_no_slope_to_borrow_is_kept_and_flagged():
    settings = settings_of(var=HISTORICAL)
    history = history_of(random_quotes(["Acme"], ["5Y"], days=150), settings)
    assert figure(measured(market_var, history, settings), "Acme 5Y")["flags"] == "roll"
    assert figure(measured(market_var, history, settings, "2024-03-19"), "Acme 5Y")["flags"] == "thin_tail"
    assert "roll" in series(observed(history, settings, ends=["2024-03-20"]), "Acme 5Y")["flags"].item()


@examples(max_examples=4, phases=[Phase.generate])
@given(st.integers(0, 1000), st.sampled_from([0.2, 0.8]), st.integers(0, 25))
def test_deleting_quotes_at_random_never_removes_a_loss_from_the_backtests_sum(seed, share, stop):
    quotes, rng = random_quotes(("Acme", "Borealis"), days=110, seed=seed), np.random.default_rng(seed)
    days = quotes["date"].unique()[-41:]
    inside = quotes["date"].isin(days[1:-1])
    lost = inside & (rng.random(len(quotes)) < share) | (quotes.entity == "Acme") & quotes["date"].isin(
        days[5 : 5 + stop]
    )
    # Free of discounting and default, the flat value is linear in the spread and all but still in time.
    settings = settings_of(var=HISTORICAL, market={"pricer": "flat"})
    held = [position(name, name, maturity="2029-12-20", trade_date=days[0]) for name in ("Acme", "Borealis")]
    sums = []
    for kept in (quotes, quotes[~lost]):
        rows = observed(
            history_of(rows_of(kept, tenor="5Y"), settings, positions=held), settings, days[0].date()
        )
        sums.append(
            [series(rows, name, horizon)["pnl"] for name in ("Acme", "total") for horizon in ("1D", "1W")]
        )
    for whole, ragged in zip(*sums, strict=True):
        # A move that counts later meets an annuity that has aged by up to 2%.
        assert ragged.sum() == pytest.approx(whole.sum(), abs=0.02 * whole.cumsum().abs().max())


@given(
    st.lists(st.sampled_from(["par", "quoted"]), min_size=3, max_size=3),
    st.floats(30, 1500),
    st.sampled_from([100, 500]),
    st.sampled_from(["2024-03-19", "2024-03-20", "2024-06-28"]),
)
def test_every_quoted_contract_is_marked_at_its_own_quote(conventions, level, coupon, date):
    tenors, spreads = ["1Y", "3Y", "5Y"], level * np.array([0.6, 0.85, 1])
    ends = standard_maturities(date, tenors)
    quotes = {
        "date": date,
        "entity": "Acme",
        "tenor": tenors,
        "spread_bp": spreads,
        "quote_type": conventions,
    }
    coupons = np.where(np.array(conventions) == "par", spreads, coupon)
    held = [
        position(t, "Acme", "buy", maturity=e, coupon_bp=c)
        for t, e, c in zip(tenors, ends, coupons, strict=True)
    ]
    settings = settings_of()
    history = history_of(quotes | {"coupon_bp": coupon}, settings, positions=held)
    upfronts = upfront_from_spread(date, ends, coupons / 1e4, spreads / 1e4, 0.4, DISCOUNT)
    cash_date = np.busday_offset(np.datetime64(date), 3) - np.datetime64(date)
    expected = 1e7 * upfronts * np.exp(-0.03 * cash_date.astype(int) / 365)
    tables = measured(valuations, history, settings)
    assert tables["valuations"]["mtm"].to_numpy() == pytest.approx(expected, abs=1e-3)
    assert tables["hazard_curves"]["spread_bp"].to_numpy() == pytest.approx(spreads)


EVENT = {"entity": "Acme", "event_date": "2024-06-05", "auction_date": "2024-06-26", "final_price": 12.5}
QUOTES = random_quotes(("Acme", "Borealis"), ["5Y"], days=120)
HELD = [position(name, name, trade_date="2024-01-02") for name in ("Acme", "Borealis")]


def test_a_triggered_contract_is_worth_its_payout_until_the_auction_settles_it():
    settings = settings_of(var=HISTORICAL)
    history = history_of(QUOTES, settings, positions=HELD, credit_events=[EVENT])
    before, waiting, after = (
        values(history, settings, f"2024-06-{day}").loc["Acme"] for day in ("04", "25", "26")
    )
    assert (before["status"], waiting["status"], after["status"]) == ("ok", "defaulted", "settled")
    assert (waiting["mtm"], after["payout"]) == pytest.approx((-6e6, -8.75e6))
    rows = observed(history, settings, "2024-05-31")
    for horizon in ("1D", "1W"):
        own = (
            series(rows, "total", horizon)["pnl"]
            - series(rows, "Borealis", horizon).query("scope == 'entity'")["pnl"]
        )
        # Ageing apart, all of the way from its mark to the auction's price.
        assert own.sum() == pytest.approx(
            -8.75e6 - values(history, settings, "2024-05-31").loc["Acme", "mtm"], abs=500
        )
    assert series(rows, "Acme").query("scope == 'position'").loc["2024-06-26", "pnl"] == pytest.approx(
        -2.75e6
    )


def test_where_events_are_stated_a_rating_of_d_is_none():
    settings, rated = settings_of(), [{"date": "2024-06-05", "entity": "Borealis", "rating": "D"}]
    history = history_of(QUOTES, settings, positions=HELD, credit_events=[EVENT], ratings=rated)
    tables = measured(valuations, history, settings)
    assert rows_of(tables["valuations"], position_id="Borealis")["status"].item() == "ok"
    assert any(n.cause == "rated_default" and n.severity == "warning" for n in tables["notices"])


def test_a_selective_default_is_an_event_once_the_quotes_have_stopped():
    settings, rated = settings_of(), [{"date": "2024-06-05", "entity": "Acme", "rating": "SD"}]
    quotes = QUOTES[(QUOTES.entity != "Acme") | (QUOTES.date <= "2024-06-07")]
    history = history_of(quotes, settings, positions=HELD, ratings=rated)
    assert [values(history, settings, d).loc["Acme", "status"] for d in ("2024-06-21", "2024-06-24")] == [
        "ok",
        "defaulted",
    ]


def test_an_event_on_junior_debt_spares_senior_contracts_and_each_tier_has_its_own_price():
    quotes = pd.concat([QUOTES.assign(seniority=tier) for tier in ("senior", "subordinated")])
    held = [position(tier, "Acme", "buy", seniority=tier) for tier in ("senior", "subordinated")]
    junior, senior = EVENT | {"seniority": "subordinated"}, EVENT | {"seniority": "senior", "final_price": 80}
    found = [
        values(history_of(quotes, positions=held, credit_events=events), Settings())["payout"]
        .sort_index()
        .fillna(0)
        .tolist()
        for events in ([junior], [senior], [junior, senior])
    ]
    assert np.ravel(found) == pytest.approx([0, 8.75e6, 2e6, 8e6, 2e6, 8.75e6])


def test_a_forward_contract_is_cancelled_by_an_earlier_default():
    rates = [{"date": "2024-04-10", "currency": "USD", "tenor": "40Y", "zero_rate": 0.04}]
    quotes = [{"date": "2024-04-10", "entity": "Steep", "tenor": "5Y", "spread_bp": 300}]
    held = [position("F1", "Steep", "buy", maturity="2029-06-20", effective_date="2027-12-20")]
    row = values(history_of(quotes, positions=held, rates=rates), Settings()).loc["F1"]
    assert row["mtm"] == pytest.approx(203_263.56 * np.exp(-0.04 * 5 / 365), abs=0.01)
    assert (row["accrued"], row["jump_to_default"]) == (0, -row["mtm"])


def test_a_default_interest_rate_and_an_old_exchange_rate_flag_what_rests_on_them():
    fx = [{"date": "2024-01-02", "currency": "EUR", "rate": 1.1}]
    quotes = QUOTES.assign(currency=np.where(QUOTES.entity == "Acme", "EUR", "USD"))
    rates = [{"date": "2024-06-28", "currency": "USD", "tenor": "5Y", "zero_rate": 0.04}]
    settings = Settings.model_validate(
        {"var": HISTORICAL | {"confidence": [0.95]}, "market": {"pricer": "flat"}}
    )
    tables = measured(market_var, history_of(quotes, settings, fx=fx, rates=rates), settings)
    rows = [figure(tables, name, confidence=0.95) for name in ("Acme 5Y", "Borealis 5Y", "total")]
    assert [row["flags"] for row in rows] == ["default_rate", "", "default_rate,old_fx"]
    assert [row["material_flags"] for row in rows] == ["", "", "old_fx"]


def test_a_change_of_clause_is_in_the_pnl_and_not_in_the_scenarios():
    changed = (QUOTES.entity == "Acme") & (QUOTES.date >= "2024-06-03")
    quotes = QUOTES.assign(
        spread_bp=QUOTES["spread_bp"] * np.where(changed, 1.5, 1),
        basis_shift=np.where(changed & (QUOTES.date == "2024-06-03"), np.log(1.5), np.nan),
    )
    rebased = QUOTES.assign(spread_bp=QUOTES["spread_bp"] * np.where(QUOTES.entity == "Acme", 1.5, 1))
    settings = settings_of(var=HISTORICAL)
    found, expected = (
        measured(market_var, history_of(q, settings), settings)["var"] for q in (quotes, rebased)
    )
    assert found["es"].to_numpy() == pytest.approx(expected["es"].to_numpy())
    assert series(observed(history_of(quotes, settings), settings, ends=["2024-06-03"]), "Acme 5Y")[
        "exceedance"
    ].item()


def test_an_old_event_ends_no_later_trade_and_an_undated_one_only_with_a_warning():
    old = EVENT | {"event_date": "2020-05-22", "auction_date": "2020-06-24"}
    history = history_of(QUOTES, positions=[HELD[0], position("undated", "Acme")], credit_events=[old])
    tables = measured(valuations, history, settings_of())
    assert tables["valuations"]["status"].tolist() == ["ok", "settled"]
    assert any("undated" in n.message and "trade_date" in n.message for n in tables["notices"])


def test_a_day_without_quotes_does_not_change_a_curves_shape():
    quotes = random_quotes(("Acme", "Borealis"), ["1Y", "5Y"], days=30)
    last = np.where(quotes.tenor == "5Y", "2024-06-14", "2024-06-13").astype("datetime64[s]")
    quotes = quotes[(quotes.entity != "Acme") | (quotes.date <= last)]
    history = history_of(quotes, positions=[position("short", "Acme", maturity="2025-06-20")])
    spreads = [
        values(history, Settings(), day)["par_spread_bp"].item() for day in ("2024-06-27", "2024-06-28")
    ]
    assert spreads == pytest.approx([rows_of(quotes, entity="Acme", tenor="1Y")["spread_bp"].iloc[-1]] * 2)


def test_the_step_to_a_defaulted_names_new_life_is_no_scenario():
    event = EVENT | {"event_date": "2024-02-05", "auction_date": "2024-03-05"}
    old_life = (QUOTES.entity == "Acme") & (QUOTES.date <= "2024-03-05")
    quotes, settings = (
        QUOTES.assign(spread_bp=QUOTES["spread_bp"] * np.where(old_life, 50, 1)),
        settings_of(var=HISTORICAL),
    )
    held = [position("later", "Acme", "buy", trade_date="2024-04-02")]
    found, plain = (
        rows_of(
            measured(market_var, history_of(q, settings, positions=held, **events), settings)[
                "pnl_distributions"
            ],
            name="later",
            horizon="1D",
        ).set_index("scenario_date")["pnl"]
        for q, events in ((quotes, {"credit_events": [event]}), (QUOTES, {}))
    )
    assert found["2024-03-06"] == pytest.approx(0, abs=1e-6)
    assert found.drop("2024-03-06").to_numpy() == pytest.approx(plain.drop("2024-03-06").to_numpy())


def test_a_move_in_rates_counts_on_a_day_without_a_quote():
    rates = {
        "date": ["2024-06-03", "2024-06-27"],
        "currency": "USD",
        "tenor": "5Y",
        "zero_rate": [0.03, 0.04],
    }
    settings = settings_of(var=HISTORICAL | {"factors": ["spread", "rates"]})
    quotes = QUOTES[(QUOTES.entity != "Acme") | (QUOTES.date != "2024-06-27")]
    held = [position("a", "Acme", coupon_bp=500)]
    history = history_of(quotes, settings, positions=held, rates=rates)
    pnl = series(observed(history, settings, ends=["2024-06-27"]), "a")["pnl"].item()
    assert pnl == pytest.approx(100 * values(history, settings, "2024-06-26")["ir01"].item(), rel=0.03)


@pytest.mark.parametrize(
    ("traded", "others", "words"),
    [
        (
            "2024-06-03",
            {"ratings": [{"date": "2005-09-14", "entity": "Acme", "rating": "D"}]},
            "Traded after",
        ),
        (
            "2024-01-02",
            {"credit_events": [{"entity": "Acme", "event_date": "2024-02-05"}]},
            "Add the auction",
        ),
        ("2024-01-02", {"quotes": pd.concat([QUOTES.assign(currency=c) for c in ("EUR", "USD")])}, "a (USD)"),
    ],
)
def test_a_position_that_rests_on_a_guess_gets_a_warning(traded, others, words):
    history = history_of(**{"quotes": QUOTES} | others, positions=[position("a", "Acme", trade_date=traded)])
    notices = measured(valuations, history, settings_of())["notices"]
    assert [words in notice.message for notice in notices if notice.severity == "warning"] == [True]
