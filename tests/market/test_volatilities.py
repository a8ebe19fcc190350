import numpy as np
import pandas as pd
import pytest

from cdsrisk.market.volatilities import find_volatility, volatility_factor
from tests.markets import history_of, random_quotes

DAY, MATURITY = np.array(["2024-06-28", "2029-06-20"], dtype="datetime64[D]")
COLUMNS = ["date", "index", "expiry", "strike", "volatility"]


def surface(rows, **columns):
    return history_of(
        random_quotes(days=3), volatilities=pd.DataFrame(rows, columns=COLUMNS).assign(**columns)
    )


def read(history, days, strike, index="CDX IG 42", day=DAY):
    return find_volatility(history, history.indices.index(index), MATURITY, DAY + days, strike, day)


@pytest.mark.parametrize(
    ("days", "strike", "expected", "outside"),
    [
        (30, 50, 0.4, False),
        (30, 55, 0.45, False),
        (60, 60, np.sqrt((0.5**2 * 30 + 0.6**2 * 90) / 2 / 60), False),
        (10, 70, 0.6, True),
        (90, 200, 0.7, True),
        (400, 40, 0.5, True),
    ],
)
def test_linear_in_strike_and_in_total_variance_and_flat_beyond(days, strike, expected, outside):
    quotes = [(30, 50, 0.4), (30, 70, 0.6), (90, 40, 0.5), (90, 80, 0.7), (0, 50, 9.0)]
    found = read(surface([(DAY, "CDX IG 42", DAY + d, k, v) for d, k, v in quotes]), days, strike)
    assert (found.level, found.extrapolated) == (pytest.approx(expected), outside)


def test_the_latest_surface_stands_and_never_a_later_one():
    rows = [
        (DAY - 3, "CDX IG 42", 0.3),
        (DAY - 2, "CDX IG", 0.4),
        (DAY, "CDX IG 42", 0.5),
        (DAY, "CDX IG", 0.6),
    ]
    history = surface([(day, name, DAY + 60, 50, level) for day, name, level in rows])
    assert [read(history, 60, 50, day=DAY - back).level for back in (3, 1, 0)] == pytest.approx(
        [0.3, 0.4, 0.5]
    )
    assert read(history, 60, 50, day=DAY - 4) is None


def test_the_surface_of_the_options_own_tenor_comes_first():
    history = surface(
        [(DAY, "CDX IG 42", DAY + 60, 50, v) for v in (0.3, 0.4, 0.5)], tenor=["3Y", "5Y", None]
    )
    assert read(history, 60, 50).level == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("index", "level", "stated", "kind", "assumed"),
    [
        ("CDX HY 42", 0.08, None, "price", True),
        ("CDX HY 42", 0.35, None, "spread", True),
        ("CDX HY 42", 0.35, "price", "price", False),
        ("CDX IG 42", 0.08, None, "spread", False),
    ],
)
def test_the_kind_is_in_doubt_only_for_an_index_quoted_in_price(index, level, stated, kind, assumed):
    found = read(surface([(DAY, index, DAY + 60, 100, level)], kind=stated), 60, 100, index)
    assert (found.kind, found.assumed_kind) == (kind, assumed)


def test_a_new_series_takes_its_past_from_the_old_and_neither_a_roll_nor_new_strikes_are_a_move():
    days = np.busday_offset(DAY, np.arange(-4, 1))
    rows = [(days[n], "CDX IG 41", DAY + 90, 50, level) for n, level in ((0, 0.4), (1, 0.44), (2, 0.55))]
    rows += [(days[n], "CDX IG 42", DAY + 90, 60, level) for n, level in ((2, 0.8), (3, 0.4), (4, 0.4))]
    history = surface([*rows, (days[4], "CDX IG 42", DAY + 90, 40, 0.1)])
    factor = volatility_factor(
        history, history.indices.index("CDX IG 42"), MATURITY, DAY + 90, 50, "spread", DAY
    )
    assert np.exp(factor.change(days[:-1], days[1:])) == pytest.approx([1.1, 1.25, 0.5, 1])
