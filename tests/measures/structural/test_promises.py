"""What holds for all four measures."""

import pandas as pd
import pytest

from cdsrisk.measures.baskets import basket_spreads
from cdsrisk.measures.bonds import bond_spreads
from cdsrisk.measures.exposure import counterparty_risk, exposure_profiles
from cdsrisk.parallel import SERIAL, Threads
from tests.measures.structural.market import DAY, RATINGS, market, pickling_mapper, position, quotes, run

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.parametrize("measure", [exposure_profiles, bond_spreads, counterparty_risk, basket_spreads]),
]

LATER = "2024-07-05"
INPUTS = {
    "quotes": quotes(),
    "ratings": RATINGS,
    "positions": [
        position("a", counterparty="Bank"),
        position("b", "Dune", counterparty="Bank", side="sell", maturity="2026-12-20", currency="EUR"),
        position("c", "Cobalt", counterparty="Aaa Newcomer"),
    ],
    "bonds": [
        {"date": DAY, "entity": entity, "maturity": f"{year}-03-01", "coupon": coupon, "yield": 0.05}
        for entity in ("Acme", "Aaa Newcomer")
        for year, coupon in ((2026, 0.04), (2030, 0.04), (2030, 0.06))
    ],
    "baskets": [
        {"basket_id": name, "entity": entity, "counterparty": "Bank"}
        for name, members in {
            "x": ("Acme", "Cobalt", "Dune"),
            "y": ("Dune", "Acme"),
            "z": ("Aaa Newcomer",),
        }.items()
        for entity in members
    ],
}


def assert_same(first, second):
    assert first[1] == second[1]
    for name, frame in first[0].items():
        assert len(frame)
        pd.testing.assert_frame_equal(frame, second[0][name], check_exact=True)


def test_later_rows_names_and_tenors_change_nothing(measure):
    later = {
        "quotes": quotes(LATER, {"Aaa Newcomer": 50, "Acme": 900}, tenors=(2, 5, 30)),
        "ratings": [
            {"date": LATER, "entity": "Acme", "rating": "D"},
            {"date": LATER, "entity": "Dune", "rating": "B"},
        ],
        "positions": [position("0", counterparty="Dune", trade_date=LATER)],
        "bonds": [row | {"date": LATER, "yield": 0.09} for row in INPUTS["bonds"]],
        "baskets": [],
    }
    grown = {kind: rows + later[kind] for kind, rows in INPUTS.items()}
    assert_same(run(measure, *market(**INPUTS)), run(measure, *market(**grown)))


def test_the_order_of_rows_and_the_mapper_change_nothing(measure):
    reversed_rows = {kind: rows[::-1] for kind, rows in INPUTS.items()}
    serial = run(measure, *market(**INPUTS), SERIAL)
    assert_same(serial, run(measure, *market(**reversed_rows), Threads(3)))
    assert_same(serial, run(measure, *market(**INPUTS), pickling_mapper))


def test_without_its_input_a_measure_is_empty_and_says_so(measure):
    tables, notices = run(measure, *market(positions=[position("over", maturity="2020-06-20")]))
    assert [len(frame) for frame in tables.values()] == [0, 0]
    assert ", so " in notices


def test_a_date_without_recent_quotes_fails_no_run(measure):
    tables, notices = run(measure, *market(day="2024-12-31", **INPUTS))
    assert all("ok" not in set(frame["status"]) for frame in tables.values())
    assert "no_recent_" in notices
