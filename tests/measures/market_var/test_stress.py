import re
import tomllib

import pandas as pd
import pytest
from pydantic import ValidationError

from cdsrisk.measures.market_var import stress_tests
from tests.markets import random_quotes, settings_of
from tests.measures.market_var.runs import (
    closes,
    flat_settings,
    position,
    rows_of,
    run,
    seller_pnl,
    weibull_var,
)
from tests.processes import ROOT

QUOTES = random_quotes(tenors=["5Y"], days=700)
NAMES = ["Acme", "Borealis", "Cobalt"]
TODAY = {name: closes(QUOTES, name).iloc[-1] for name in NAMES}
FACTS = {
    "ratings": {"date": "2020-01-01", "entity": NAMES, "rating": ["BBB+", "BBB-", "B"]},
    "entities": {"entity": NAMES, "sector": ["Energy", "Banks", "Energy"]},
}


def stressed(quotes=QUOTES, date=None, **stress):
    return run(quotes, flat_settings(stress=stress), date, stress_tests, **FACTS)


def entity_pnl(tables):
    return rows_of(tables["stress_tests"], scope="entity").set_index("name")["pnl"].to_dict()


def test_the_worst_year_is_found_by_trying_every_one():
    pnl = sum(seller_pnl(TODAY[n], TODAY[n] * (1 + closes(QUOTES, n).pct_change().dropna())) for n in NAMES)
    for row in stressed()["stressed_var"].itertuples():
        years = [
            weibull_var(pnl.iloc[first : first + 260], row.confidence) for first in range(len(pnl) - 259)
        ]
        assert row.var == pytest.approx(max(years))
        assert weibull_var(pnl[row.start_date : row.end_date], row.confidence) == pytest.approx(row.var)
        assert (row.observations, row.status, row.flags) == (260, "ok", "")


def test_too_little_history_has_no_worst_year():
    rows = stressed(random_quotes(days=30))["stressed_var"]
    assert rows[["var", "start_date"]].isna().all(axis=None)
    assert set(rows["status"]) == {"insufficient_history"}


def test_a_replay_uses_own_moves_and_marks_borrowed_ones():
    quotes = QUOTES[(QUOTES.entity != "Acme") | (QUOTES.date > "2023-06-01")]
    tables = stressed(quotes, replays=[{"name": "Spring", "start": "2023-03-04", "end": "2023-04-14"}])
    growth = {n: closes(QUOTES, n)["2023-04-14"] / closes(QUOTES, n)["2023-03-03"] for n in NAMES}
    growth["Acme"] = growth["Borealis"]
    assert entity_pnl(tables) == pytest.approx({n: seller_pnl(TODAY[n], TODAY[n] * growth[n]) for n in NAMES})
    assert rows_of(tables["stress_tests"], scope="entity")["flags"].tolist() == ["proxied", "", ""]


def test_stress_sees_nothing_after_the_date():
    replays = [
        {"name": "Later", "start": "2024-01-05", "end": "2024-02-02"},
        {"name": "Earlier", "start": "2008-09-12", "end": "2008-10-10"},
    ]
    whole, cut = (
        stressed(q, "2024-01-31", replays=replays) for q in (QUOTES, QUOTES[QUOTES.date <= "2024-01-31"])
    )
    pd.testing.assert_frame_equal(whole["stressed_var"], cut["stressed_var"])
    assert whole["stress_tests"]["pnl"].isna().all()
    assert len(whole["notices"]) == 2


def test_shocks_by_rating_sector_and_name_combine():
    shocks = [
        {"name": "Slump", "sector": "energy", "relative": 0.5},
        {"name": "Slump", "rating": "BBB", "absolute_bp": 20},
        {"name": "Slump", "entity": "Cobalt", "default": True, "recovery": 0.1},
        {"name": "Slump", "entity": "Nobody", "default": True},
    ]
    tables, acme, borealis = stressed(shocks=shocks), TODAY["Acme"], TODAY["Borealis"]
    expected = [seller_pnl(acme, acme * 1.5 + 0.002), seller_pnl(borealis, borealis + 0.002), -9e6]
    assert list(entity_pnl(tables).values()) == pytest.approx(expected)
    assert rows_of(tables["stress_tests"], scope="total")["pnl"].item() == pytest.approx(sum(expected))
    (notice,) = tables["notices"]
    assert "Nobody" in notice.message


def test_a_book_with_nothing_priced_has_no_stress_figures():
    stress = {
        "shocks": [{"name": "Wider", "relative": 1}],
        "replays": [{"name": "Spring", "start": "2023-03-04", "end": "2023-04-14"}],
    }
    tables = run(
        QUOTES, flat_settings(stress=stress), measure=stress_tests, positions=[position("x", "Nobody")]
    )
    assert {*tables["stress_tests"]["status"], *tables["stressed_var"]["status"]} == {"no_quotes"}


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"stress": {"shocks": [{"name": "x"}]}}, "either"),
        ({"stress": {"shocks": [{"name": "x", "rating": "Baa", "relative": 1}]}}, "not on the scale"),
        (
            {"stress": {"replays": [{"name": "x", "start": "2020-02-01", "end": "2020-01-01"}]}},
            "must end after",
        ),
        ({"var": {"holidays": ["Atlantis"]}}, "no calendar"),
        ({"var": {"confidence": [99]}}, "less than 1"),
    ],
)
def test_settings_that_make_no_sense_are_refused(sections, words):
    with pytest.raises(ValidationError, match=words):
        settings_of(**sections)


def test_the_settings_in_the_docs_load():
    page = (ROOT / "docs/methods/market-var.md").read_text("utf-8")
    *_, settings = (
        settings_of(**tomllib.loads(text)) for text in re.findall(r"```toml\n(.*?)```", page, re.S)
    )
    assert (len(settings.stress.replays), len(settings.stress.shocks)) == (1, 2)
