import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.stats import norm

from cdsrisk.errors import SettingsError
from cdsrisk.measures.credit_var import credit_var
from cdsrisk.measures.credit_var.obligors import find_obligors
from cdsrisk.ratings import GRADES, SP_1981_2011, complete_matrix, scale_matrix
from tests.credit_risk.exact import joint_losses, joint_probabilities, var_and_es
from tests.markets import random_quotes, settings_of
from tests.measures.credit_var.books import (
    FLAT,
    QUOTES,
    flat_value,
    market,
    one,
    one_day,
    position,
    rated,
    rows,
    run,
)

MATRIX = scale_matrix(complete_matrix(GRADES, SP_1981_2011))
YEAR = {"horizons": ["1Y"]}
SECTORS = [
    {"entity": "Acme", "sector": "Banks", "region": "Europe"},
    {"entity": "Borealis", "sector": "Banks", "region": "Asia"},
    {"entity": "Cobalt", "sector": "Mining", "region": "Europe"},
]


def correlations(*arguments, **keywords):
    obligors = find_obligors(*market(*arguments, **keywords))
    loadings = obligors.copula.loadings
    return (loadings @ loadings.T)[np.triu_indices(len(loadings), 1)], " ".join(
        n.message for n in obligors.notices
    )


@pytest.mark.parametrize(
    ("mode", "revaluation"), [("migration", "auto"), ("migration", "hazards"), ("default", "auto")]
)
@pytest.mark.parametrize(("horizon", "years"), [("1W", 1 / 52), ("1Y", 1)])
def test_three_names_match_the_enumerated_distribution(mode, revaluation, horizon, years):
    spreads, states = {"Acme": 60, "Borealis": 150, "Cobalt": 500}, [2, 3, 5]
    today = np.array(list(spreads.values()))[:, None] / 1e4
    moved = np.maximum(today + 0.6 * (MATRIX.hazards - MATRIX.hazards[states, None]), 1e-5)
    if revaluation == "auto":
        by_rating = np.array([62.0, 78.4, 95.2, 125.2, 286.8, 464.7, 612.6])
        moved = today * by_rating / by_rating[states, None]
    losses = np.column_stack([-flat_value(moved, today) * (mode == "migration"), np.full(3, 6e6)])
    joint = joint_probabilities(MATRIX.over(years)[states], 0.2)
    credit = {"mode": mode, "revaluation": revaluation, "horizons": [horizon], "scenarios": 50_000}
    for figure in rows(
        run(credit_var, one_day(spreads), market=FLAT, credit=credit)["credit_var"], method="copula"
    ).itertuples():
        var, es = var_and_es(joint_losses(losses), joint, figure.confidence)
        assert figure.expected_loss == pytest.approx((MATRIX.over(years)[states] * losses).sum())
        assert figure.unexpected_loss == figure.var - figure.expected_loss
        assert abs(figure.var - var) <= 4 * figure.standard_error + 1e-6
        assert abs(figure.es - es) <= 4 * figure.es_standard_error + 1e-6


@pytest.mark.parametrize("recovery", ["fixed", "beta"])
def test_contributions_and_the_histogram_add_up(recovery):
    positions = [
        position("a", "Acme", book="One"),
        position("b", "Borealis", "buy", book="One"),
        position("b2", "Borealis", maturity="2024-12-20", book="Two"),
        position("c", "Cobalt", book="Two"),
    ]
    tables = run(credit_var, inputs={"positions": positions}, credit={"recovery": recovery})
    key = ["scope", "name", "method", "horizon", "confidence"]
    figures = tables["credit_var"].set_index(key)[["expected_loss", "var", "es"]]
    sums = (
        tables["credit_contributions"]
        .groupby(key)[["expected_loss", "var_contribution", "es_contribution"]]
        .sum()
    )
    assert len(figures) == 3 * 2 * 2 * 2
    assert sums.loc[figures.index].to_numpy() == pytest.approx(figures.to_numpy(), abs=1e-4)
    assert (
        one(
            tables["credit_contributions"],
            name="One",
            entity="Borealis",
            method="copula",
            horizon="1Y",
            confidence=0.99,
        ).default_loss
        < 0
    )
    bins = rows(tables["credit_loss_distributions"], scope="total", horizon="1Y")
    var = figures.loc[("total", "total", "copula", "1Y", 0.99), "var"]
    assert bins["probability"].sum() == pytest.approx(1)
    assert bins[bins["loss_from"] <= var]["tail_probability"].min() >= 0.01
    assert bins[bins["loss_from"] > var]["tail_probability"].max() <= 0.01


def test_beta_recovery_keeps_the_expected_loss_and_widens_the_tail():
    fixed, beta = (
        one(
            run(credit_var, one_day({"Cobalt": 500}), credit={"recovery": kind})["credit_var"],
            method="copula",
            horizon="1Y",
            confidence=0.999,
        )
        for kind in ("fixed", "beta")
    )
    assert beta.expected_loss == pytest.approx(fixed.expected_loss)
    assert fixed.var == pytest.approx(6e6, rel=0.01)
    assert 9.5e6 < beta.var < 1.01e7


@pytest.mark.parametrize(("names", "flags"), [(99, "not_granular"), (100, "")])
def test_vasicek_on_a_uniform_pool(names, flags):
    spreads = {f"name {n}": 200 for n in range(names)}
    inputs = {"ratings": rated(dict.fromkeys(spreads, "BB"))}
    tables = run(credit_var, one_day(spreads), inputs, market=FLAT, credit=YEAR | {"correlation": 0.1})
    rate = norm.cdf((norm.ppf(0.009) + 0.1**0.5 * norm.ppf(0.999)) / 0.9**0.5)
    figure = one(tables["credit_var"], method="vasicek", confidence=0.999)
    assert (figure.var, figure.flags) == (pytest.approx(names * 6e6 * rate), flags)


def test_vasicek_floors_each_entitys_net_exposure():
    positions = [position("a", "Acme", "buy"), position("b", "Cobalt"), position("c", "Cobalt", "buy", 4e6)]
    shares = run(credit_var, inputs={"positions": positions}, credit=YEAR)["credit_contributions"]
    acme, cobalt = rows(shares, method="vasicek", confidence=0.99).itertuples()
    assert acme.var_contribution == 0
    assert cobalt.default_loss == pytest.approx(
        -market(inputs={"positions": positions})[1].positions.jump_to_default[1:].sum()
    )
    assert cobalt.expected_loss == pytest.approx(0.0448 * cobalt.default_loss)


def test_a_hedge_that_matures_within_the_year_covers_only_its_life():
    positions = [position("hedge", "Cobalt", "buy", maturity="2024-12-20"), position("sold", "Cobalt")]
    held = market(inputs={"positions": positions})[1].positions
    early, (hedge, sold) = MATRIX.over(held.years[0])[5, -1], -held.jump_to_default
    credit = YEAR | {"mode": "default", "confidence": [0.97, 0.99], "scenarios": 40_000}
    figures = run(credit_var, inputs={"positions": positions}, credit=credit)["credit_var"]
    assert 0.01 < 0.0448 - early < 0.03
    assert one(figures, method="copula", confidence=0.99).expected_loss == pytest.approx(
        0.0448 * sold + early * hedge
    )
    assert rows(figures, method="copula")["var"].tolist() == pytest.approx([max(sold + hedge, 0), sold])
    late = (0.0448 - early) * sold + early * max(sold + hedge, 0)
    assert one(figures, method="vasicek", confidence=0.99).expected_loss == pytest.approx(late)


def test_each_currency_has_its_total_until_there_is_an_exchange_rate():
    quotes = one_day({"Acme": 60, "Cobalt": 500}).assign(currency=["USD", "EUR"])
    chosen = {"method": "copula", "horizon": "1Y", "confidence": 0.99}
    apart = rows(run(credit_var, quotes)["credit_var"], **chosen).set_index("currency")["expected_loss"]
    fx = [{"date": "2024-06-28", "currency": "EUR", "rate": 1.25}]
    together = one(run(credit_var, quotes, {"fx": fx})["credit_var"], **chosen)
    assert together.expected_loss == pytest.approx(apart["USD"] + 1.25 * apart["EUR"])


def test_missing_figures_are_null_with_a_reason():
    figures = run(credit_var, inputs={"ratings": []}, credit={"unrated": "exclude"})["credit_var"]
    assert (len(figures), set(figures["status"]), set(figures["excluded_notional"])) == (
        8,
        {"unrated"},
        {6e7},
    )
    assert figures[["var", "es", "expected_loss"]].isna().all(axis=None)
    unquoted = run(credit_var, inputs={"positions": [position("x", "Nobody")]})
    assert set(unquoted["credit_var"]["status"]) == {"no_quotes"}
    assert run(credit_var, credit={"horizons": []})["credit_var"].empty


def test_too_few_plain_scenarios_are_flagged():
    credit = YEAR | {"importance_sampling": False, "recovery": "beta", "confidence": [0.99, 0.9999]}
    figures = rows(run(credit_var, credit=credit)["credit_var"], method="copula")
    assert figures["flags"].str.contains("thin_tail").tolist() == [False, True]


def test_the_factor_models_correlations():
    model = {"market": 0.1, "sector": 0.2, "region": 0.05}
    assert correlations(inputs={"entities": SECTORS}, credit={"correlation": model})[0] == pytest.approx(
        [0.3, 0.15, 0.1]
    )
    links = [
        {"between": ["BANKS", " mining."], "correlation": 0.5},
        {"between": ["Asia", "Mars"], "correlation": 0.1},
    ]
    linked, notices = correlations(
        inputs={"entities": SECTORS}, credit={"correlation": model | {"links": links}}
    )
    assert linked == pytest.approx([0.3, 0.25, 0.2])
    assert "'Mars'" in notices
    unknown, notices = correlations(credit={"correlation": model})
    assert unknown == pytest.approx([0.1] * 3)
    assert "3 of 3 held entities have no sector" in notices


def test_an_invalid_correlation_is_repaired_or_refused():
    entities = [{"entity": name, "sector": name[0]} for name in ("Acme", "Borealis", "Cobalt")]
    links = [{"between": list(pair), "correlation": -0.9} for pair in ("AB", "AC", "BC")]
    credit = {"correlation": {"market": 0, "sector": 0.4, "region": 0, "links": links}}
    repaired, notices = correlations(inputs={"entities": entities}, credit=credit)
    assert repaired == pytest.approx([0.4 * -0.5] * 3)
    assert "repaired" in notices
    with pytest.raises(SettingsError, match="not positive semidefinite"):
        correlations(inputs={"entities": entities}, credit=credit | {"invalid_correlation": "refuse"})


def test_correlations_estimated_from_spreads():
    credit = {"correlation": "estimated"}
    weekly = (
        rows(QUOTES, tenor="5Y")
        .pivot(index="date", columns="entity", values="spread_bp")
        .resample("W-FRI")
        .mean()
    )
    sample = np.log(weekly[-104:]).diff().corr().to_numpy()[np.triu_indices(3, 1)]
    assert correlations(credit=credit, market=FLAT)[0] == pytest.approx(sample, abs=1e-3)
    with_newcomer, notices = correlations(
        pd.concat([QUOTES, one_day({"Zenith": 80})]), credit=credit, market=FLAT
    )
    # Three correlations fix three loadings on one factor: each is the product of two.
    loadings = np.sqrt(sample.prod()) / sample[::-1]
    assert with_newcomer[[2, 4, 5]] == pytest.approx(loadings * loadings.mean(), abs=1e-3)
    assert "1 of 4 entities" in notices
    assert "taken as 0.2" in correlations(random_quotes(days=20), credit=credit)[1]


@pytest.mark.parametrize(
    "correlation",
    [1, -0.1, "history", {"market": 0.9}, {"links": [{"between": ["A", "A"], "correlation": 0.1}]}],
)
def test_impossible_correlations_are_refused(correlation):
    with pytest.raises(ValidationError):
        settings_of(credit={"correlation": correlation})


def test_vasicek_understates_seven_real_names(real_data):
    quotes, ratings = (
        pd.read_csv(real_data / "seven-names" / kind / f"{kind}.csv") for kind in ("quotes", "ratings")
    )
    figures = run(credit_var, quotes, {"ratings": ratings}, np.datetime64("2012-03-30"), credit=YEAR)[
        "credit_var"
    ]
    copula, vasicek = rows(figures, confidence=0.999).itertuples()
    assert (vasicek.var, vasicek.flags) == (pytest.approx(1.5e6, abs=5e4), "not_granular")
    assert copula.var > 6e6
