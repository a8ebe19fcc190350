"""Rolls, gaps, forward starts and stale ratings, as the credit measures see them."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from cdsrisk.book.holdings import build_book
from cdsrisk.measures.credit_var import credit_var, creditmetrics_var
from cdsrisk.measures.credit_var.weekly_moves import weekly_ratios
from cdsrisk.ratings import GRADES, SP_1981_2011, complete_matrix, scale_matrix
from cdsrisk.schemas.credit import CREDIT_VAR
from tests.cases import case
from tests.measures.credit_var.books import AS_OF, FLAT, market, one, one_day, position, rated, rows, run

DAYS = pd.bdate_range(end="2024-06-28", periods=530)


def quotes_of(spreads, tenor="5Y"):
    return pd.DataFrame({"date": DAYS, "entity": "Acme", "tenor": tenor, "spread_bp": spreads}).dropna()


def test_the_rolls_of_a_sloped_curve_are_no_weekly_moves():
    history, settings = case("roll")
    book = build_book(history, AS_OF, settings)
    fridays, ratios, _ = weekly_ratios(history, book, settings)
    five = book.tenors.index("5Y")
    quoted = pd.Series(history.quotes[:, book.curves[0], book.tenor_columns[five]], history.dates)
    plain = np.log(quoted.resample("W-FRI").mean()).diff()[fridays].to_numpy()
    moves = np.log(ratios[0, five])
    near = np.isin(pd.DatetimeIndex(fridays).strftime("%m"), ["03", "09", "10"])
    assert moves[~near] == pytest.approx(plain[~near], abs=1e-12)
    assert (plain - moves).sum() > 4 * 0.04
    assert np.abs(moves).max() < 4 * moves[~near].std()


def test_a_roll_with_no_slope_to_borrow_is_flagged():
    spreads = 100 * 1.1 ** (DAYS >= "2024-03-20")
    figure = one(run(creditmetrics_var, quotes_of(spreads))["var"], scope="total", confidence=0.95)
    assert (figure.material_flags, figure.flagged_share) == ("roll", pytest.approx(1))


@pytest.mark.parametrize(("missing", "kept"), [(1, 1), (5, 1), (20, 0.5)])
def test_a_move_across_a_gap_is_kept(missing, kept):
    """After four weeks without a quote, a week's scenario is the move over the root of four."""
    spreads = np.where(np.arange(530) < 400, 100.0, 200.0)
    spreads[400 - missing : 400] = np.nan
    _, ratios, _ = weekly_ratios(*market(quotes_of(spreads), market=FLAT))
    assert np.nanmax(ratios) == pytest.approx(2**kept)
    assert np.nanprod(ratios) == pytest.approx(2**kept)


def test_a_forward_contract_is_exposed_to_the_defaults_after_its_start():
    inputs = {"positions": [position("forward", "Cobalt", effective_date="2024-12-20")]}
    arguments, credit = (one_day({"Cobalt": 500}), inputs), {"mode": "default", "horizons": ["1Y"]}
    value = market(*arguments)[1].positions.value[0]
    figure = one(run(credit_var, *arguments, credit=credit)["credit_var"], method="copula", confidence=0.99)
    early = scale_matrix(complete_matrix(GRADES, SP_1981_2011)).over(175 / 365)[5, -1]
    assert figure.var == pytest.approx(6e6 + value)
    assert figure.expected_loss == pytest.approx(0.0448 * value + (0.0448 - early) * 6e6, rel=0.01)


def test_a_live_name_that_is_rated_in_default_starts_from_the_worst_rating():
    tables = run(
        credit_var,
        inputs={
            "ratings": rated({"Acme": "D"}),
            "credit_events": [{"entity": "Other", "event_date": "2024-01-02"}],
        },
    )
    assert one(tables["rating_assignments"], entity="Acme").rating == "CCC"
    assert tables["credit_var"]["flags"].str.contains("rated_default").all()


def test_a_small_unrated_name_is_no_material_flag():
    positions = [position("large", "Cobalt", notional=1e8), position("small", "Acme", notional=1e6)]
    inputs = {"positions": positions, "ratings": rated({"Cobalt": "B"})}
    figures = run(credit_var, inputs=inputs, credit={"horizons": ["1Y"]})["credit_var"]
    figure = one(figures, method="copula", confidence=0.99)
    assert (figure.flags, figure.material_flags) == ("implied_rating", "")
    assert 0 < figure.flagged_share < 0.01


@cache
def one_day_var():
    history, settings = case("one-day")
    fewer = settings.credit.model_copy(update={"horizons": ("1Y",), "scenarios": 16_000})
    settings = settings.model_copy(update={"credit": fewer})
    figures = credit_var(history, build_book(history, AS_OF, settings), settings).tables[CREDIT_VAR]
    return rows(figures, method="copula", confidence=0.99).set_index("name")


def test_a_distressed_name_with_an_old_rating_risks_its_jump_to_default():
    figures = one_day_var()
    assert figures.loc["BBB Distressed", "var"] == pytest.approx(905_453, abs=1)
    assert "disputed_rating" in figures.loc["BBB Distressed", "material_flags"]
    assert figures.loc["BBB Tight", "var"] < figures.loc["BBB Wide", "var"]


def test_an_upgrade_takes_a_share_off_a_spread_and_not_more_than_there_is():
    assert one_day_var().loc["CCC bought", "var"] == pytest.approx(1.4e6, abs=5e4)
