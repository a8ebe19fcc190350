"""Tranches in a book. The mathematics has its own tests, against published values."""

import pickle

import numpy as np
import pandas as pd
import pytest

from cdsrisk.measures.valuation import valuations
from cdsrisk.pricing import Calendar, DiscountCurve, bootstrap
from cdsrisk.pricing.tranches import price_tranches
from cdsrisk.schemas.valuation import VALUATIONS
from tests.book.derivatives import (
    DAY,
    INDEX,
    MATURITY,
    NAMES,
    RECOVERY,
    SETTINGS,
    N,
    inputs,
    market,
    position,
    tranche,
)
from tests.markets import settings_of

UNADJUSTED = settings_of(indices={"skew_adjustment": False})
STRUCTURE = [tranche("equity", 0, 0.05), tranche("mezzanine", 0.05, 0.25), tranche("senior", 0.25, 1)]
WIDTHS, QUOTES = np.array([0.05, 0.2, 0.75]), inputs()["quotes"]


def table(positions, settings=SETTINGS, **changed):
    history, book = market(positions, settings, **changed)
    return valuations(history, book, settings).tables[VALUATIONS].set_index("position_id")


def prices(boundaries, correlations, names=NAMES, **pool):
    spreads = QUOTES[QUOTES["date"] == DAY].pivot(index="entity", columns="tenor", values="spread_bp") / 1e4
    recovery, discount = [RECOVERY[name] for name in names], DiscountCurve.flat(0.03)
    curves = bootstrap(DAY, ["3Y", "5Y"], spreads.loc[names], recovery, discount, calendar=Calendar.of("USD"))
    return price_tranches(curves, MATURITY, 0.01, boundaries, correlations, **pool)


def skew(rows, columns=("detachment", "correlation"), **others):
    return pd.DataFrame(rows, columns=columns).assign(**{"date": DAY, "index": INDEX} | others)


def test_figures_are_those_of_the_array_interface_at_interpolated_correlations():
    row = table([tranche("t", 0.05, 0.1)], UNADJUSTED).loc["t"]
    found, higher = (prices([0.05, 0.1], np.array([0.3, 0.325]) + shift) for shift in (0, 0.01))
    assert [row["mtm"], row["accrued"]] == pytest.approx([N * found.value[0], -N * found.accrued[0]])
    assert row["par_spread_bp"] == pytest.approx(1e4 * found.par_spread[0])
    assert row["correlation01"] == pytest.approx(N * (higher.value - found.value)[0])
    assert (row["instrument"], row["correlation"], row["flags"]) == ("tranche", pytest.approx(0.325), "")


def test_with_the_skew_adjustment_the_structure_is_worth_the_index():
    rows = table([*STRUCTURE, position("the index")])
    for column in ("mtm", "cs01"):
        assert WIDTHS @ rows[column].iloc[:3] == pytest.approx(rows.loc["the index", column], rel=2e-4)


def test_without_an_index_quote_the_members_stand_as_quoted():
    rows = table(STRUCTURE, quotes=QUOTES[QUOTES["entity"] != INDEX])
    assert rows["mtm"].tolist() == pytest.approx(N * prices([0, 0.05, 0.25, 1], [0, 0.3, 0.4, 0]).value)
    assert set(rows["flags"]) == {"unadjusted_skew"}


@pytest.mark.parametrize("auction", ["2024-06-26", "2024-07-15"])
def test_losses_move_the_boundaries_and_are_owed_until_the_auction(auction):
    events = [{"entity": "C", "event_date": "2024-06-25", "auction_date": auction, "final_price": 10}]
    rows = table(STRUCTURE, UNADJUSTED, credit_events=events)
    settled = np.datetime64(auction) < DAY
    lost, names = (0.9 if settled else 0.75) / 6, [name for name in NAMES if name != "C"]
    left = prices([0, 0.05, 0.25, 1], [0, 0, 0.4, 0], names, weights=[1 / 6] * 5, lost=lost)
    owed = 0 if settled else np.array([1, (lost - 0.05) / 0.2, 0])
    assert rows["mtm"].tolist() == pytest.approx(N * (left.value + owed))
    assert rows.loc["senior", "accrued"] == pytest.approx(-N * left.accrued[2])


def test_quoted_tranches_are_marked_at_their_quotes():
    columns = ("attachment", "detachment", "upfront_points", "coupon_bp")
    quoted = skew([(0, 0.05, 40, 100), (0.05, 0.25, None, 560), (0.25, 1, -3, 100)], columns)
    rows = table([tranche("e", 0, 0.05), tranche("m", 0.05, 0.25, coupon_bp=560)], base_correlations=quoted)
    assert rows["mtm"].tolist() == pytest.approx([N * 0.4 * np.exp(-0.03 * 5 / 365), 0], abs=1e-3)
    assert set(rows["flags"]) == {""}
    quoted.loc[1, "coupon_bp"] = 5000
    assert "unfitted_correlation" in table(STRUCTURE, base_correlations=quoted).loc["mezzanine", "flags"]


def test_correlations_are_those_of_the_maturity_and_linear_between_two():
    given = skew([(0.05, 0.2), (0.05, 0.4), (0.05, 0.7)], tenor=["3Y", "5Y", "7Y"])
    ends = {"a": "2027-06-20", "b": "2028-06-20", "c": "2029-06-20", "d": "2034-06-20"}
    rows = table(
        [tranche(name, 0, 0.05, maturity=end) for name, end in ends.items()], base_correlations=given
    )
    assert rows["correlation"].tolist() == pytest.approx([0.2, 0.3, 0.4, 0.7], abs=2e-4)
    assert rows["flags"].str.contains("extrapolated_correlation").tolist() == [False, False, False, True]


@pytest.mark.parametrize(
    ("changed", "status"),
    [
        ({"base_correlations": None}, "no_correlation"),
        ({"base_correlations": skew([(0.05, 0.3)], date=DAY + 3)}, "no_correlation"),
        ({"base_correlations": skew([(0.05, 40)], ("detachment", "upfront_points"))}, "no_correlation"),
        ({"indices": None}, "unlisted_members"),
        ({"quotes": QUOTES[~QUOTES["entity"].isin(NAMES[:4])]}, "no_member_quotes"),
    ],
)
def test_a_tranche_that_cannot_be_priced_says_why_and_is_never_a_plain_index(changed, status):
    row = table(STRUCTURE[:1], **changed).iloc[0]
    assert (row["status"], np.isnan(row["mtm"])) == (status, True)


@pytest.mark.parametrize(
    ("changed", "flag"),
    [
        ({"base_correlations": skew([(0.05, 0.01), (0.06, 0.99)])}, "tranche_arbitrage"),
        ({"base_correlations": skew([(0.05, 0.3), (0.25, 0.4)], date=DAY - 30)}, "old_correlation"),
        ({"quotes": QUOTES[QUOTES["entity"] != "A"]}, "no_member_curve"),
        ({"indices": inputs()["indices"].assign(weight=0.16)}, "assumed_losses"),
    ],
)
def test_what_a_value_rests_on_is_flagged(changed, flag):
    assert table([tranche("t", 0.05, 0.06)], **changed).loc["t", "flags"] == flag


def test_an_unchanged_market_gives_no_pnl_even_in_another_process():
    book = pickle.loads(pickle.dumps(market(STRUCTURE)[1]))
    assert not book.pnl(np.repeat(book.spreads[:, :, None], 9, axis=2)).pnl.any()


def test_ore_through_a_book(real_data):
    folder, day, index = real_data / "indices/ig43-2025-02-10", np.datetime64("2025-02-10"), "CDX IG 43"
    quotes = pd.read_csv(folder / "constituents.csv").rename(columns={"red": "entity"})
    quotes = quotes[quotes["tenor"].isin(["6M", "1Y", "2Y", "3Y", "4Y", "5Y"])]
    zeros = pd.read_csv(folder / "zero-rates.csv")
    tenors = [f"{days}D" for days in (zeros["date"].to_numpy("datetime64[D]") - day).astype(int)]
    given = pd.read_csv(folder / "base-correlations.csv").set_axis(
        ["tenor", "detachment", "correlation"], axis=1
    )
    terms = {"entity": index, "maturity": "2029-12-20"}
    _, book = market(
        [tranche("a", 0, 0.03, **terms), tranche("b", 0.03, 0.07, **terms)],
        UNADJUSTED,
        day=day,
        quotes=quotes[["date", "entity", "tenor", "spread_bp", "recovery"]],
        indices={"index": index, "entity": quotes["entity"].unique()},
        base_correlations=given.assign(date=day, index=index),
        rates={"date": day, "currency": "USD", "tenor": tenors, "zero_rate": zeros["zero_rate"]},
    )
    assert 100 * book.positions.value / N == pytest.approx([29.799, 5.298], abs=0.005)
