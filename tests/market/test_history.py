import numpy as np
import pandas as pd
import pytest

from tests.markets import history_of, random_quotes, settings_of

ACME = np.array(["Acme"], dtype=object)


def ratings_after(actions, split="second_best"):
    """Acme's combined rating after each of the actions, which are a day apart."""
    days = np.datetime64("2024-01-01") + np.arange(len(actions))
    rows = pd.DataFrame(actions, columns=["agency", "rating"]).assign(date=days, entity="Acme")
    history = history_of(random_quotes(days=3), settings_of(ratings={"split": split}), ratings=rows[::-1])
    return history.ratings, [history.ratings.on(day, ACME)[0] for day in [days[0] - 1, *days]]


@pytest.mark.parametrize(
    ("split", "expected"),
    [
        ("second_best", ["NR", "A", "BBB+", "BBB+", "BB"]),
        ("worst", ["NR", "A", "BBB+", "BB", "BB"]),
        ("best", ["NR", "A", "A", "A", "BBB+"]),
    ],
)
def test_split_ratings_are_combined_point_in_time(split, expected):
    assert ratings_after([("S", "A"), ("M", "BBB+"), ("F", "BB"), ("S", "NR")], split)[1] == expected


def test_a_default_lasts_until_the_name_is_rated_again():
    ratings, found = ratings_after(
        [("M", "B"), ("S", "D"), ("M", "B"), ("M", "C"), ("S", "NR"), ("S", "B-")], "best"
    )
    assert found == ["NR", "B", "D", "D", "D", "D", "B-"]
    days = [np.datetime64(day) for day in ("2024-01-02", "2024-01-02", "2024-01-06")]
    assert list(ratings.default_spells()) == [("Acme", *days)]


def test_recovery_comes_from_the_latest_quote_then_the_entity_then_the_setting():
    quotes = random_quotes(days=3).assign(recovery=np.nan)
    quotes.loc[(quotes["entity"] == "Acme") & (quotes["date"] == "2024-06-27"), "recovery"] = 0.1
    history = history_of(
        quotes, entities=[{"entity": "Acme", "recovery": 0.2}, {"entity": "Cobalt", "recovery": 0.3}]
    )
    assert history.recovery.tolist() == [[0.2, 0.4, 0.3], [0.1, 0.4, 0.3], [0.1, 0.4, 0.3]]


def test_tenors_are_in_order_of_length_and_a_weekend_quote_counts_from_monday():
    history = history_of(
        {
            "date": ["2024-05-31", "2024-05-31", "2024-06-02"],
            "entity": "Acme",
            "tenor": ["10Y", "6M", "2Y"],
            "spread_bp": [3, 1, 2],
        }
    )
    assert history.tenors == ("6M", "2Y", "10Y")
    assert history.dates.astype(str).tolist() == ["2024-05-31", "2024-06-03"]
    np.testing.assert_allclose(history.spreads[:, 0] * 1e4, [[1, np.nan, 3], [np.nan, 2, np.nan]])


def test_a_sector_is_one_whatever_its_case():
    sectors = {"Acme": "Basic Materials", "Borealis": "basic  materials.", "Cobalt": None}
    entities = [{"entity": entity, "sector": sector} for entity, sector in sectors.items()]
    history = history_of(random_quotes(days=5), settings_of(), entities=entities)
    assert history.sector.tolist() == ["Basic Materials", "Basic Materials", ""]
