"""One-week CreditMetrics VaR of one exposure: exact for a single entity, simulated for several."""

from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Floats, Ints
from cdsrisk.credit_risk.mixture import mixture_var
from cdsrisk.credit_risk.portfolio import Portfolio
from cdsrisk.credit_risk.rating_sets import RatingSets, simulate_moves
from cdsrisk.settings.credit import CreditMetrics

PARTS = ("spread", "migration", "default")


@dataclass(frozen=True, eq=False)
class Method:
    states: tuple[str, ...]
    weekly: Floats
    """The one-week transition matrix."""
    confidence: Floats
    options: CreditMetrics
    seed: int
    explain: bool
    """Whether the parts and the standard errors are wanted, as well as VaR and ES."""

    def tails(self, pnl: Floats, probabilities: Floats, confidence: Floats | None = None) -> Floats:
        """VaR and ES, stacked on a first axis."""
        levels = self.confidence if confidence is None else confidence
        # 0 - pnl, so that no loss is a negative zero.
        return np.stack(mixture_var(0 - pnl, probabilities, levels, self.options.quantile == "interpolated"))


@dataclass(frozen=True, eq=False)
class Outcome:
    """A distribution and what is read from it."""

    labels: tuple[str, ...]
    """The ratings, or sets of ratings."""
    probabilities: Floats
    pnl: Floats
    """Shaped (label, week); NaN in the weeks that are not among its scenarios."""
    stages: Floats
    """VaR and ES as (measure, stage, confidence). The last stage is the figure. To explain it, two come
    first: spread moves alone, and with migrations but no default."""
    standard_error: Floats | None = None


def single_names(pnl: Floats, state: Ints, method: Method) -> list[Outcome]:
    """From P/L shaped (exposure, state, week), and each exposure's rating."""
    full = method.weekly[state]
    weightings = full[None]
    if method.explain:
        staying = np.eye(len(method.states))[state]
        surviving = full + staying * full[:, -1:]
        surviving[:, -1] = 0
        weightings = np.stack([staying, surviving, full])
    stages = method.tails(pnl, weightings)
    return [Outcome(method.states, full[row], pnl[row], stages[:, :, row]) for row in range(len(state))]


def simulate_sets(method: Method, job: tuple[Portfolio, Ints]) -> list[RatingSets]:
    """The sets of a portfolio whose rows start from these states; and, to explain them, without defaults."""
    portfolio, state = job
    moves = simulate_moves(portfolio, state, method.options.simulations, method.seed)
    survivors = [moves.only(moves.state < len(method.states) - 1)] if method.explain else []
    return [some.rating_sets(method.options.rating_sets) for some in (moves, *survivors)]


def several_names(method: Method, unchanged: Floats, sets: list[RatingSets], added: list[Floats]) -> Outcome:
    """From each week's P/L if no rating changes, and what each set adds to that, as (set, week)."""
    every, full = sets[0], unchanged + added[0]
    moved = np.bincount(every.moves[0], minlength=len(full)).tolist()
    labels = tuple(f"set {number}" if count else "unchanged" for number, count in enumerate(moved))
    figures = method.tails(full, every.probabilities)
    if not method.explain:
        return Outcome(labels, every.probabilities, full, figures[:, None])
    migrated = method.tails(unchanged + added[1], sets[1].probabilities)
    stages = np.stack([method.tails(unchanged[None], np.ones(1)), migrated, figures], axis=1)
    return Outcome(
        labels, every.probabilities, full, stages, _standard_error(every, full, figures[0], method)
    )


def _standard_error(sets: RatingSets, pnl: Floats, var: Floats, method: Method) -> Floats:
    """Of the simulation alone: a quarter of the distance between quantiles two standard errors away."""
    losses = -pnl[:, ~np.isnan(pnl[0])]
    reach = 2 * np.array([sets.probability_error((losses > level).mean(axis=1)) for level in var])
    levels = np.clip([method.confidence - reach, method.confidence + reach], 1e-9, 1 - 1e-9)
    low, high = method.tails(pnl, sets.probabilities, levels.ravel())[0].reshape(levels.shape)
    error: Floats = np.maximum(high - low, 0) / 4
    return error
