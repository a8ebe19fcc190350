import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cdsrisk.errors import ModelError
from cdsrisk.market_risk import Changes, Ewhs, Filtered, Historical, MonteCarlo, Parametric
from cdsrisk.market_risk.changes import fill_tenors
from cdsrisk.market_risk.proxy import common_move
from cdsrisk.market_risk.tail import is_thin

NAN = np.nan
ALL = [Parametric(), Parametric("ewma"), Parametric("shrunk"), Historical(), Ewhs(), MonteCarlo(), Filtered()]


def daily(changes):
    return Changes(changes, changes, 1, True)


def mean_above(quantile, confidence):
    return quantile(confidence + (1 - confidence) * (np.arange(200_000) + 0.5) / 200_000).mean()


@pytest.mark.parametrize("count", [60, 99, 500])
@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.99, 0.999])
def test_historical_is_the_weibull_quantile_and_its_mean(count, confidence):
    pnl = np.random.default_rng(count).standard_t(3, count)
    tail = Historical().risk(np.r_[NAN, pnl, NAN][None], [confidence])
    assert tail.var[0, 0] == pytest.approx(np.quantile(-pnl, confidence, method="weibull"), rel=1e-10)
    levels = np.arange(1, count + 1) / (count + 1)
    assert tail.es[0, 0] == pytest.approx(
        mean_above(lambda u: np.interp(u, levels, np.sort(-pnl)), confidence)
    )


def test_beyond_the_reach_of_history_both_figures_are_the_worst_loss():
    tail = Historical().risk(-np.arange(1.0, 10)[None], [0.9, 0.99])
    assert [*tail.var[0], *tail.es[0]] == pytest.approx([9] * 4)


def test_ewhs_by_hand():
    # Weights 1/7, 2/7, 4/7, oldest first: the losses 10, 4, -2 stand at 1/7, 4/7 and 13/14, and 13 at 0.
    tail = Ewhs(0.5).risk(np.array([[2.0, -10, -4]]), [13 / 14, 6 / 7, 9 / 14])
    assert tail.var[0] == pytest.approx([11.5, 10, 7])
    assert tail.es[0] == pytest.approx([12.25, 11.5, (2 * 11.5 + 3 * 8.5) / 5])


@pytest.mark.parametrize("decay", [0.9, 0.995, 1.0])
def test_ewhs_equals_a_full_stable_sort_with_ties_and_gaps(decay):
    rng = np.random.default_rng(1)
    pnl = np.where(rng.random((20, 200)) < 0.2, NAN, rng.standard_t(3, (20, 200)).round(1))
    for row, found in zip(pnl, Ewhs(decay).risk(pnl, [0.6, 0.95, 0.99]).var, strict=True):
        order = np.argsort(row, kind="stable")[: np.isfinite(row).sum()]
        weights, losses = decay ** (199.0 - order), -row[order]
        stands = np.r_[0, (weights.cumsum() - weights / 2) / weights.sum()]
        losses = np.r_[1.5 * losses[0] - 0.5 * losses[1], losses]
        assert found == pytest.approx(np.interp([0.4, 0.05, 0.01], stands, losses))


def test_ewhs_ages_by_days_and_not_by_observations():
    assert Ewhs(0.5).distribution(np.array([[1, NAN, 1]]))[1][0] == pytest.approx([0.2, 0, 0.8])


def test_normal_es_at_97_5_percent():
    pnl = np.random.default_rng(0).normal(3, 2, (1, 300))
    tail, sigma = Parametric().risk(pnl, [0.975]), pnl.std(ddof=1)
    assert tail.es[0, 0] / sigma == pytest.approx(2.337803, abs=1e-6)
    assert tail.var[0, 0] / sigma == pytest.approx(1.959964, abs=1e-6)


def test_ewma_variance_is_the_weighted_mean_square():
    pnl = np.random.default_rng(0).normal(size=200)
    sigma = np.sqrt(pd.Series(pnl**2).ewm(alpha=0.06).mean().iloc[-1])
    assert Parametric("ewma").risk(pnl[None], [0.99]).var[0, 0] == pytest.approx(sigma * stats.norm.ppf(0.99))


@pytest.mark.parametrize(("names", "days"), [(80, 61), (80, 120), (400, 260), (260, 400)])
@pytest.mark.parametrize("common", [0, 1, 1000])
def test_shrinking_equals_the_same_done_with_the_whole_matrix(names, days, common):
    rng = np.random.default_rng(3)
    pnl = (common * rng.normal(size=days) + rng.normal(size=(names, days))) * rng.normal(size=(names, 1))
    centred = pnl - pnl.mean(axis=1, keepdims=True)
    sigma = pnl.std(axis=1, ddof=1)
    standard = centred / sigma[:, None] / np.sqrt(days - 1)
    factor = np.linalg.svd(standard)[2][0]
    loading = standard @ factor
    residual = standard - np.outer(loading, factor)
    noise = np.array([days * (own * residual).var(axis=1) for own in residual])
    apart = ~np.eye(names, dtype=bool)
    intensity = min(noise[apart].sum() / ((residual @ residual.T) ** 2)[apart].sum(), 1)
    target = np.where(apart, np.outer(loading, loading), 1)
    covariance = ((1 - intensity) * np.corrcoef(pnl) + intensity * target) * np.outer(sigma, sigma)

    parts = Parametric("shrunk").split(pnl, np.arange(names), [0.99]).var[:, 0]
    assert parts.sum() == pytest.approx(np.sqrt(covariance.sum()) * stats.norm.ppf(0.99), rel=1e-9)
    expected = covariance.sum(axis=1) / np.sqrt(covariance.sum()) * stats.norm.ppf(0.99)
    if names == 80:
        assert parts == pytest.approx(expected)
    # A large book's weight is in single precision, so a part near zero has fewer digits of its own.
    assert parts == pytest.approx(expected, abs=(1e-12 if names == 80 else 1e-8) * abs(expected).max())
    assert intensity > 0.5
    assert (Parametric().shrinkage(pnl, np.arange(names)) != 1) == (days < names)


@pytest.mark.parametrize("freedom", [None, 5.0])
def test_monte_carlo_draws_have_the_covariance_and_the_tails(freedom):
    rng = np.random.default_rng(0)
    changes = rng.normal(size=60) + rng.normal(size=(3, 60)) * np.array([[0.5], [1], [2]])
    method = MonteCarlo(scenarios=100_000, degrees_of_freedom=freedom)
    shocks = method.shocks(daily(changes))
    assert np.cov(shocks) == pytest.approx(np.cov(changes), rel=0.05)
    assert method.shocks(daily(changes[1:2]))[0] == pytest.approx(shocks[1])
    unit = stats.norm.ppf(0.99) if freedom is None else stats.t.ppf(0.99, 5) * np.sqrt(3 / 5)
    tail = method.risk(shocks, [0.99])
    assert (abs(tail.var[:, 0] - unit * changes.std(axis=1, ddof=1)) < 4 * tail.standard_error[:, 0]).all()


def test_monte_carlo_standard_error_is_the_spread_of_repeated_runs():
    tail = MonteCarlo().risk(np.random.default_rng(0).normal(size=(500, 2000)), [0.95, 0.99])
    assert tail.standard_error.mean(axis=0) == pytest.approx(tail.var.std(axis=0), rel=0.15)


@given(st.integers(0, 10_000), st.sampled_from(ALL), st.integers(0, 2))
def test_es_is_at_least_var_which_rises_with_confidence_and_parts_add_up(seed, method, decimals):
    rng = np.random.default_rng(seed)
    parts = rng.standard_t(2, (4, 150)).round(decimals)
    if method.dated:
        parts[:, rng.random(150) < 0.3] = NAN
    levels, names = [0.5, 0.9, 0.95, 0.99, 0.9999], np.array([0, 0, 1, 2])
    scale = method.shrinkage(parts, names) if isinstance(method, Parametric) else 1
    whole, split = method.risk(scale * parts.sum(axis=0)[None], levels), method.split(parts, names, levels)
    assert (whole.es >= whole.var).all()
    assert (np.diff(whole.var) >= -1e-12).all()
    assert split.var.sum(axis=0) == pytest.approx(whole.var[0], abs=1e-9)
    assert split.es.sum(axis=0) == pytest.approx(whole.es[0], abs=1e-9)


@pytest.mark.parametrize("method", ALL)
def test_no_scenarios_give_no_figure_and_a_percentage_is_refused(method):
    assert np.isnan(method.risk(np.full((1, 70), NAN), [0.99]).var).all()
    with pytest.raises(ModelError, match=r"0\.99"):
        method.risk(np.ones((1, 70)), [99])


def test_thin_tail_is_not_swayed_by_rounding():
    assert is_thin(np.array([98, 99]), [0.99]).ravel().tolist() == [True, False]
    assert is_thin(np.array([8, 9]), [0.9]).ravel().tolist() == [True, False]


def plain_filtered(changes, period, days, steady):
    """The table in docs/methods/market-var.md, step by step."""
    weight, decay, drift, lean, power = {
        (False, 1): (0.4, 0.6, 1, 0.2, 1),
        (False, 5): (0.25, 0.6, 1.5, 0.2, 0.75),
        (True, 1): (0.35, 0.75, 0.3, 0, 0.65),
        (True, 5): (0.25, 0.75, 0.75, 0, 0.65),
    }[steady, days]
    moves = np.abs(changes[~np.isnan(changes) & (changes != 0)])
    fast = slow = np.mean(moves[:60] ** 1.5)
    last = trend = level = top = bottom = 0
    forecasts = []
    for x in [*changes, NAN]:
        s = (weight * fast + (1 - weight) * slow) ** (2 / 3) * np.exp(-0.2 * np.clip(level, -1, 1))
        s = max(s, moves.mean() / 4)
        forecasts.append(
            (drift * (trend / 4 + last * (top + 1) / (bottom + 10)), s, lean * np.clip(trend / s, -1, 1))
        )
        if np.isnan(x):
            last = 0
            continue
        if x:
            size = 1.2 * x if x > 0 else -0.8 * x
            fast = decay * fast + (1 - decay) * size**1.5
            slow = 0.98 * slow + 0.02 * min(size, 4 * s) ** 1.5
        tamed = np.clip(x, -4 * s, 4 * s)
        top, bottom = 0.99 * top + (tamed - trend / 4) * last / s**2, 0.99 * bottom + (last / s) ** 2
        last, trend, level = tamed, (trend + tamed) / 2, 0.995 * (level + x)
    (m, s, k), (mean, volatility, skew) = np.array(forecasts[:-days]).T, forecasts[-1]
    surprise = period[days - 1 :] - m
    if days > 1:
        surprise *= 1 + 0.8 * np.sqrt(days / np.isfinite(period).sum())
    return mean + surprise * (volatility / s) ** power * np.exp(np.sign(surprise) * (skew - k))


@pytest.mark.parametrize("steady", [False, True])
@pytest.mark.parametrize("days", [1, 5])
def test_filtered_kernel_equals_its_plain_twin_in_any_company(days, steady):
    rng = np.random.default_rng(2)
    spreads = (100 * np.exp(np.cumsum(0.02 * rng.standard_t(3, (35, 300)), axis=1))).round()
    spreads[rng.random(spreads.shape) < 0.02] = NAN
    spreads[1], spreads[2] = 50, NAN
    changes, method = Changes.of(spreads, days), Filtered(steady)
    shocks = method.shocks(changes)
    for row in (0, 34):
        expected = plain_filtered(changes.daily[row], changes.period[row], days, steady)
        np.testing.assert_allclose(shocks[row, days - 1 :], expected, rtol=1e-9, atol=1e-14)
        np.testing.assert_array_equal(shocks[row], method.shocks(Changes.of(spreads[row], days)))
    np.testing.assert_array_equal(shocks[1:3], changes.period[1:3])


def test_the_steady_filter_moves_less_than_half_as_much_from_day_to_day():
    history = 0.02 * np.random.default_rng(0).standard_t(4, 700)
    windows = daily(np.lib.stride_tricks.sliding_window_view(history, 400))
    var = [Historical().risk(-Filtered(steady).shocks(windows), [0.99]).var for steady in (False, True)]
    responsive, steady = np.median(np.abs(np.diff(np.log(var), axis=1)), axis=(1, 2))
    assert steady < min(0.04, responsive / 2)


def test_filtered_follows_volatility_and_survives_stale_quotes():
    calm = 0.01 * np.random.default_rng(0).normal(size=400)
    stormy, stale = calm * np.r_[np.ones(370), np.full(30, 4)], np.r_[calm[:250], np.zeros(150)]
    jitter = np.r_[calm[:250], 1e-7 * calm[250:]]
    size = Filtered().shocks(daily(np.array([calm, stormy, stale, jitter])))[:, :250].std(axis=1)
    assert size[1] > 2.5 * size[0]
    assert size[2] > 0.6 * size[0]
    assert size[3] > 0.1 * size[0]


def test_a_missing_tenor_takes_the_nearest_and_the_longer_of_two():
    changes = np.array([[[1, 1, NAN], [NAN, NAN, NAN], [5, NAN, NAN]]])
    np.testing.assert_array_equal(
        fill_tenors(changes, np.array([1.0, 3, 5]))[0].T, [[1, 5, 5], [1] * 3, [NAN] * 3]
    )


def test_a_proxy_is_as_volatile_as_one_name_however_many_peers_are_quoted():
    rng = np.random.default_rng(0)
    peers = 0.5 * rng.normal(size=4000) + rng.normal(size=(20, 4000))
    peers[2:, :2000] = NAN
    move = common_move(peers)
    assert [move[:2000].std(), move[2000:].std()] == pytest.approx([1, 1], abs=0.06)
