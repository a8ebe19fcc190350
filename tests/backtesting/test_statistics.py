import math

import numpy as np
import pytest
from scipy import optimize, stats

from cdsrisk import backtesting as bt
from cdsrisk.errors import ModelError


def hits_of(count, periods):
    return np.arange(periods) < count


@pytest.mark.parametrize(
    ("count", "periods", "confidence", "statistic", "tolerance"),
    [
        (57, 1043, 0.95, 0.46147, 1e-5),
        (17, 1043, 0.99, 3.5118, 1e-4),
        (3, 250, 0.99, 0.09494, 1e-5),
        (0, 250, 0.99, 5.025168, 1e-6),
        (250, 5000, 0.95, 0, 1e-9),
    ],
)
def test_kupiec_values(count, periods, confidence, statistic, tolerance):
    assert bt.kupiec(hits_of(count, periods), confidence).statistic == pytest.approx(statistic, abs=tolerance)


def test_kupiec_p_values():
    assert bt.kupiec(hits_of(57, 1043), 0.95).p_value == pytest.approx(0.49694, abs=1e-5)
    assert bt.kupiec(hits_of(0, 250), 0.99).p_value == pytest.approx(0.024982, abs=1e-6)


def test_independence_of_the_transitions_932_53_53_4():
    hits = np.array([0] * 933 + [1, 1, 0] * 4 + [1, 0] * 49)
    verdict = bt.independence(hits)
    assert (verdict.statistic, verdict.p_value) == pytest.approx((0.25866, 0.61104), abs=1e-5)
    assert bt.conditional_coverage(hits, 0.95).p_value == pytest.approx(math.exp(-0.72013 / 2), abs=1e-5)


def test_traffic_light():
    lights = [bt.traffic_light(hits_of(count, 250), 0.99) for count in range(12)]
    assert [light.zone for light in lights] == ["green"] * 5 + ["amber"] * 5 + ["red"] * 2
    assert (lights[4].probability, lights[9].probability) == pytest.approx((0.8922, 0.9997), abs=1e-4)
    assert bt.traffic_light([False], 0.99999).zone == "green"
    long = bt.traffic_light(hits_of(0, 5000), 0.95)
    assert [long.amber_from, long.red_from] == stats.binom.ppf([0.95, 0.9999], 5000, 0.05).tolist()


@pytest.mark.parametrize("count", [0, 2, 7, 250])
def test_binomial_matches_scipy(count):
    assert bt.binomial(hits_of(count, 250), 0.99).p_value == pytest.approx(
        stats.binomtest(count, 250, 0.01).pvalue
    )


def test_first_failure_by_hand():
    ratio = -2 * math.log(0.01 * 0.99**9 / (0.1 * 0.9**9))
    assert bt.first_failure(np.arange(50) >= 9, 0.99).statistic == pytest.approx(ratio)


def test_duration_matches_a_censored_weibull_fit():
    places = np.array([12, 13, 15, 80, 83, 84, 190, 197])
    waits = stats.CensoredData(np.diff(places), right=[12, 249 - 197])

    def likelihood(shape, scale):
        weibull = stats.weibull_min(shape, scale=scale)
        return weibull.logpdf(np.diff(places)).sum() + weibull.logsf([12, 52]).sum()

    shape, _, scale = stats.weibull_min.fit(waits, floc=0)
    memoryless = optimize.minimize_scalar(lambda s: -likelihood(1, s), bounds=(1, 300))
    expected = 2 * (likelihood(shape, scale) + memoryless.fun)
    assert bt.duration(np.isin(np.arange(250), places)).statistic == pytest.approx(expected, abs=0.02)


def test_dynamic_quantile_matches_a_plain_regression():
    rng = np.random.default_rng(0)
    hits, var = rng.random(400) < 0.07, rng.uniform(1e5, 2e5, 400)
    x = np.array([[1, *(hits[t - 4 : t] - 0.05), var[t]] for t in range(4, 400)])
    y = hits[4:] - 0.05
    expected = y @ x @ np.linalg.solve(x.T @ x, x.T @ y) / (0.05 * 0.95)
    assert bt.dynamic_quantile(hits, var, 0.95).statistic == pytest.approx(expected)


def test_without_an_exceedance_the_dynamic_quantile_test_ties_with_every_such_sample():
    """The statistic is then 246 x 0.01 / 0.99 whatever the VaR, so rounding must not move the p-value."""
    rng = np.random.default_rng(0)
    found = [bt.dynamic_quantile(np.zeros(250, bool), rng.uniform(1, 2, 250), 0.99) for _ in range(20)]
    assert [each.statistic for each in found] == pytest.approx([246 / 99] * 20)
    assert len({each.p_value for each in found}) == 1


def test_shortfall_statistics_by_hand():
    losses = np.array([3.0, 4, 5, 6, 9])
    pnl, var, es = np.r_[-losses, np.zeros(95)], np.full(100, 2.0), np.full(100, 4.0)
    assert bt.acerbi_szekely(pnl, var, es, 0.95).statistic == pytest.approx(1 - 27 / 4 / 5)
    assert bt.mcneil_frey(pnl, var, es).statistic == pytest.approx(stats.ttest_1samp(losses, 4).statistic)
    assert bt.quantile_loss(pnl, var, 0.95) == pytest.approx((0.95 * 17 + 0.05 * 2 * 95) / 100)


def verdicts(pnl, var, es, confidence):
    hits = -pnl > var
    return {
        "binomial": bt.binomial(hits, confidence),
        "kupiec": bt.kupiec(hits, confidence),
        "first_failure": bt.first_failure(hits, confidence),
        "independence": bt.independence(hits),
        "conditional_coverage": bt.conditional_coverage(hits, confidence),
        "duration": bt.duration(hits),
        "dynamic_quantile": bt.dynamic_quantile(hits, var, confidence),
        "acerbi_szekely": bt.acerbi_szekely(pnl, var, es, confidence),
        "mcneil_frey": bt.mcneil_frey(pnl, var, es),
    }


def test_no_exceedance_is_a_result_and_too_little_data_says_so():
    quiet = verdicts(np.zeros(250), np.ones(250), np.full(250, 2.0), 0.99)
    assert {name for name, verdict in quiet.items() if verdict.needs} == {"duration", "mcneil_frey"}
    assert all(0 < verdict.p_value <= 1 for verdict in quiet.values() if not verdict.needs)
    empty = verdicts(*np.zeros((3, 0)), 0.99)
    assert all(verdict.needs and math.isnan(verdict.p_value) for verdict in empty.values())
    assert not any(
        v.needs for v in verdicts(-np.linspace(2, 3, 250), np.ones(250), np.ones(250), 0.99).values()
    )


def test_missing_values_and_percentages_are_refused():
    with pytest.raises(ModelError, match="missing"):
        bt.kupiec([0, np.nan], 0.99)
    with pytest.raises(ModelError, match="missing"):
        bt.quantile_loss([0, np.nan], [1, 1], 0.99)
    with pytest.raises(ModelError, match="confidence"):
        bt.kupiec([0, 1], 99)


def student_forecast(volatility, confidence):
    quantile = stats.t.ppf(confidence, 5)
    shortfall = stats.t.pdf(quantile, 5) * (5 + quantile**2) / 4 / (1 - confidence)
    return volatility * quantile, volatility * shortfall


def rejections(sample, confidence, trials):
    """By test, the share of trials rejected at 5%; for the traffic light, the share that are not green."""
    rng, found = np.random.default_rng(0), []
    for _ in range(trials):
        pnl, var, es = sample(rng)
        results = {name: v.p_value <= 0.05 for name, v in verdicts(pnl, var, es, confidence).items()}
        found.append(results | {"traffic_light": bt.traffic_light(-pnl > var, confidence).zone != "green"})
    return {name: np.mean([trial[name] for trial in found]) for name in found[0]}


@pytest.mark.parametrize(("periods", "confidence"), [(1000, 0.95), (1500, 0.99)])
def test_each_test_rejects_a_right_model_about_as_often_as_its_level(periods, confidence):
    volatility = np.exp(0.5 * np.sin(np.arange(periods) / 40))
    var, es = student_forecast(volatility, confidence)
    rates = rejections(lambda rng: (volatility * rng.standard_t(5, periods), var, es), confidence, 600)
    # At 99% two exceedances are seldom neighbours, which leaves Christoffersen's tests below their level.
    rare = {"independence", "conditional_coverage"} if confidence == 0.99 else set()
    assert all((0.005 if name in rare else 0.02) <= rate <= 0.09 for name, rate in rates.items()), rates


def test_a_var_that_is_too_low_is_rejected():
    var, es = student_forecast(np.full(1000, 0.7), 0.99)
    rates = rejections(lambda rng: (rng.standard_t(5, 1000), var, es), 0.99, 40)
    for name in (
        "binomial",
        "kupiec",
        "conditional_coverage",
        "dynamic_quantile",
        "acerbi_szekely",
        "traffic_light",
    ):
        assert rates[name] > 0.9, name


def test_first_failure_rejects_a_var_that_is_far_too_low_or_too_high():
    rng = np.random.default_rng(0)
    for rate in (0.3, 0.0002):
        assert (
            np.mean([bt.first_failure(rng.random(1000) < rate, 0.99).p_value < 0.05 for _ in range(100)])
            > 0.8
        )


def test_a_var_that_ignores_clustered_volatility_is_rejected():
    volatility = np.where(np.arange(1000) % 200 < 30, 5.0, 1.0)
    quantile = optimize.brentq(lambda x: stats.t.sf(x / volatility, 5).mean() - 0.05, 0, 20)
    var = np.full(1000, quantile)
    rates = rejections(lambda rng: (volatility * rng.standard_t(5, 1000), var, 2 * var), 0.95, 40)
    assert rates["kupiec"] < 0.15
    assert (
        min(rates[name] for name in ("independence", "conditional_coverage", "duration", "dynamic_quantile"))
        > 0.7
    )


def test_a_right_var_with_an_es_that_is_too_low_is_rejected():
    var = np.full(2000, stats.t.ppf(0.95, 3))
    es = var * stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05 / stats.norm.ppf(0.95)
    rates = rejections(lambda rng: (rng.standard_t(3, 2000), var, es), 0.95, 40)
    assert rates["mcneil_frey"] > 0.9
    assert rates["acerbi_szekely"] > 0.7


def test_quantile_loss_is_least_at_the_true_quantile():
    pnl = np.random.default_rng(0).normal(size=100_000)
    losses = [bt.quantile_loss(pnl, np.full(len(pnl), var), 0.99) for var in (2.1, stats.norm.ppf(0.99), 2.6)]
    assert np.argmin(losses) == 1
