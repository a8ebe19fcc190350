import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from cdsrisk.book import holdings as book_module
from cdsrisk.parallel import Threads
from tests.markets import random_quotes, settings_of
from tests.measures.market_var.runs import (
    KEY,
    METHODS,
    closes,
    figure,
    flat_settings,
    position,
    rows_of,
    run,
    seller_pnl,
    weibull_var,
)
from tests.processes import ROOT

DOCS = ROOT / "docs"
QUOTES = random_quotes(days=300)
ACME = closes(QUOTES, "Acme")
POSITIONS = [
    position("a", "Acme"),
    position("b", "Borealis", "buy", notional=4e6, maturity="2027-12-20"),
    position("c", "Cobalt", book="Other", currency="EUR"),
    position("d", "Acme", "buy", book="Other", notional=2e6),
]
FX = [{"date": "2023-01-02", "currency": "EUR", "rate": 1.1}]
RAGGED = QUOTES[~((QUOTES.entity == "Cobalt") & (QUOTES.date < "2024-01-10"))]
ISDA = settings_of(var={"horizons": ["1D", "1W", "10D"], "covariance": "shrunk"})


@pytest.fixture(scope="module")
def tables():
    return run(RAGGED, ISDA, positions=POSITIONS, fx=FX)


def assert_same(first, second):
    assert first["notices"] == second["notices"]
    for name in first.keys() - {"notices"}:
        pd.testing.assert_frame_equal(first[name], second[name], check_exact=True)


@pytest.mark.parametrize(("horizon", "days"), [("1D", 1), ("1W", 5), ("10D", 10)])
@pytest.mark.parametrize("shocks", ["relative", "absolute"])
def test_historical_var_by_hand(horizon, days, shocks):
    settings = flat_settings({"window_days": 250, "horizons": [horizon], "shocks": shocks})
    tables, pnl = run(QUOTES, settings), {}
    for (entity, tenor), _ in QUOTES.groupby(["entity", "tenor"]):
        window = closes(QUOTES, entity, tenor).to_numpy()[-251:]
        today, start, end = window[-1], window[:-days], window[days:]
        moved = today * end / start if shocks == "relative" else today + end - start
        pnl[f"{entity} {tenor}"] = seller_pnl(today, np.maximum(moved, 1e-5), int(tenor[0]))
    for name, scenarios in {**pnl, "total": sum(pnl.values())}.items():
        row = figure(tables, name, horizon=horizon)
        assert row["var"] == pytest.approx(weibull_var(scenarios), rel=1e-9)
        assert (row["observations"], row["status"], row["flags"]) == (251 - days, "ok", "")


def test_parametric_var_is_sensitivities_times_the_covariance_matrix():
    wide = QUOTES.pivot(index="date", columns=["entity", "tenor"], values="spread_bp") / 1e4
    today, years = wide.iloc[-1].to_numpy(), np.array([int(tenor[0]) for _, tenor in wide.columns])
    exposure = today * seller_pnl(today, today + 1e-9, years) / 1e-9
    sigma = np.sqrt(exposure @ np.log(wide).diff().cov().to_numpy() @ exposure)
    assert figure(run(QUOTES), "total", "parametric")["var"] == pytest.approx(
        norm.ppf(0.99) * sigma, rel=1e-6
    )


def test_delta_and_gamma_are_the_first_terms_of_full_revaluation():
    today, step = ACME.iloc[-1], 1e-5
    up, down = seller_pnl(today, today + step), seller_pnl(today, today - step)
    moves = today * ACME.pct_change().dropna()
    first, second = (up - down) / (2 * step) * moves, (up + down) / step**2 * moves**2 / 2
    for valuation, pnl in {"delta": first, "delta_gamma": first + second}.items():
        found = figure(run(QUOTES, flat_settings({"valuation": valuation})), "Acme 5Y")["var"]
        assert found == pytest.approx(weibull_var(pnl), rel=1e-6)


def test_square_root_scaling():
    var = run(QUOTES, flat_settings({"scaling": "square_root", "horizons": ["1D", "10D"]}))["var"]
    one, ten = (rows_of(var, horizon=horizon)[["var", "es"]].to_numpy() for horizon in ("1D", "10D"))
    assert ten == pytest.approx(one * np.sqrt(10))


def test_every_figure_is_recomputed_by_the_lines_in_the_docs(tables, tmp_path, monkeypatch):
    lines, notebook = re.findall(
        r"```python\n(.*?)```", (DOCS / "methods/market-var.md").read_text("utf-8"), re.S
    )
    assert "cdsrisk" not in lines
    (tmp_path / "outputs/pnl_distributions").mkdir(parents=True)
    tables["pnl_distributions"].to_parquet(tmp_path / "outputs/pnl_distributions/day.parquet")
    monkeypatch.chdir(tmp_path)
    exec(lines, scope := {})
    published = rows_of(tables["var"], confidence=0.99).set_index(scope["key"])
    assert len(scope["recomputed"]) == len(published) == 10 * len(METHODS) * 3
    above = 0.99 + 0.01 * (np.arange(5000) + 0.5) / 5000
    for key, rows in scope["scenarios"].groupby(scope["key"]):
        assert scope["recomputed"][key] == pytest.approx(published.loc[key, "var"], rel=1e-10)
        assert scope["value_at_risk"](rows, above).mean() == pytest.approx(published.loc[key, "es"], rel=1e-4)
        assert rows["probability"].sum() == pytest.approx(1)
    exec(notebook, {})


def test_contributions_add_up(tables):
    parts = tables["var_contributions"].groupby(KEY)[["var_contribution", "es_contribution"]].sum()
    whole = tables["var"].query("scope in ('book', 'total')").set_index(KEY).sort_index()
    assert parts.to_numpy() == pytest.approx(whole[["var", "es"]].to_numpy(), rel=1e-9)
    hedge = rows_of(tables["var_contributions"], scope="total", position_id="d")
    assert (hedge["es_contribution"] < 0).all()
    assert "shrunk" in figure(tables, "total", "parametric")["flags"]


def test_shuffled_rows_and_later_rows_names_and_tenors_change_nothing(tables):
    later = random_quotes(
        ("Aardvark", "Acme", "Cobalt"), ("1Y", "4Y", "5Y"), days=20, seed=9, end="2024-07-26"
    )
    quotes = pd.concat([RAGGED, later]).sample(frac=1, random_state=0)
    positions = [position("0", "Aardvark", trade_date="2024-07-01"), *POSITIONS[::-1]]
    ratings = [{"date": "2024-07-01", "entity": "Acme", "rating": "D"}]
    assert_same(tables, run(quotes, ISDA, "2024-06-28", positions=positions, fx=FX, ratings=ratings))


def test_a_history_shorter_than_the_window_has_the_same_scenarios_as_one_that_fills_it(tables):
    """One old quote of a name that is not held makes the history long."""
    old = QUOTES[:1].assign(entity="Zed", date=pd.Timestamp("2020-01-02"))
    longer = run(pd.concat([old, RAGGED]), ISDA, positions=POSITIONS, fx=FX)
    for name in ("var", "pnl_distributions"):
        pd.testing.assert_frame_equal(tables[name], longer[name], rtol=1e-9)
    assert rows_of(tables["pnl_distributions"], method="historical")["scenario"].max() == 499


def test_chunks_threads_and_pickling_change_nothing(tables, monkeypatch):
    def remote(function, chunks):
        return Threads(3)(
            pickle.loads(pickle.dumps(function)), (pickle.loads(pickle.dumps(c)) for c in chunks)
        )

    monkeypatch.setattr(book_module, "_CHUNK_CELLS", 1)
    chunked = run(RAGGED, ISDA, positions=POSITIONS, fx=FX)
    assert_same(chunked, run(RAGGED, ISDA, mapper=remote, positions=POSITIONS, fx=FX))
    pd.testing.assert_frame_equal(tables["var"], chunked["var"], rtol=1e-9)


@pytest.mark.parametrize("options", [{}, {"valuation": "delta_gamma", "distribution": "student_t"}])
def test_a_bought_and_a_sold_copy_have_no_var(options):
    pairs = [
        position(f"{name} {side}", name, side, book="Flat")
        for name in ("Acme", "Cobalt")
        for side in ("buy", "sell")
    ]
    var = run(RAGGED, settings_of(var=options), positions=[*pairs, position("other", "Borealis")])["var"]
    flat = rows_of(var, name="Flat")
    assert set(flat["method"]) == set(METHODS)
    assert (flat[["var", "es"]] == 0).all(axis=None)
    assert flat["flags"].str.contains("no_loss").all()
    assert (rows_of(var, scope="position")["var"] > 0).all()


@pytest.mark.parametrize("covariance", ["sample", "ewma"])
def test_monte_carlo_agrees_with_parametric(covariance):
    options = {"shocks": "absolute", "valuation": "delta", "scenarios": 20_000, "covariance": covariance}
    var = run(RAGGED, settings_of(var=options | {"detail_limit": 0}), positions=POSITIONS, fx=FX)["var"]
    simulated, exact = (rows_of(var, method=method).reset_index() for method in ("monte_carlo", "parametric"))
    assert (abs(simulated["var"] - exact["var"]) < 4 * simulated["standard_error"]).all()
    assert (simulated["standard_error"] < 0.02 * exact["var"]).all()


def test_the_days_change_splits_into_market_and_positions():
    kept = position("kept", "Acme")
    closed = position("closed", "Borealis", close_date="2024-06-28", book="Old")
    opened = position("opened", "Cobalt", trade_date="2024-06-28")
    changes = run(QUOTES, positions=[kept, closed, opened])["var_changes"]
    before = run(QUOTES, date="2024-06-27", positions=[kept, closed])
    untraded = run(QUOTES, positions=[kept, position("closed", "Borealis", book="Old")])
    today = run(QUOTES, positions=[kept, opened])
    assert len(changes) == 3 * len(METHODS) * 4
    for row in changes.itertuples():
        key = (row.name, row.method, row.horizon, row.confidence)
        old, middle = figure(before, *key)["var"], figure(untraded, *key)["var"]
        new = 0 if row.name == "Old" else figure(today, *key)["var"]
        found = (row.previous_var, row.market_effect, row.positions_effect, row.var)
        assert found == pytest.approx((old, middle - old, new - middle, new))


def test_a_new_reference_name_is_a_positions_effect():
    new = random_quotes(["Aardvark"], days=1)
    changes, without = run(pd.concat([QUOTES, new]))["var_changes"], run(QUOTES)["var_changes"]
    assert changes["market_effect"].to_numpy() == pytest.approx(without["market_effect"].to_numpy())
    assert (changes["positions_effect"] > 0).all()
    assert (without["positions_effect"] == 0).all()


def test_a_large_book_keeps_distributions_for_books_and_the_total():
    tables = run(QUOTES, flat_settings({"detail_limit": 3}), positions=POSITIONS, fx=FX)
    assert set(tables["pnl_distributions"]["scope"]) == {"book", "total"}
    assert set(tables["var"]["scope"]) == {"position", "entity", "book", "total"}
    assert set(tables["var_changes"]["method"]) == {"filtered"}


def test_without_positions_held_or_priced():
    nothing = run(QUOTES, positions=[position("gone", "Acme", close_date="2024-01-02")])
    assert nothing["var"].empty
    assert "no position is held" in nothing["notices"][0].message
    unknown = run(QUOTES, positions=[position("lost", "Nobody")])["var"]
    assert unknown["var"].isna().all()
    assert set(unknown["status"]) == {"no_quotes"}
