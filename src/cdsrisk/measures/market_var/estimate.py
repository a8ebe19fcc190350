"""The market VaR of a book on a date. The daily run and the backtest both call `estimates`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.holdings import Book
from cdsrisk.market.history import History
from cdsrisk.market_risk import Ewhs, Filtered, Historical, Method, MonteCarlo, Parametric, Tail
from cdsrisk.market_risk.shrinkage import shrinkage_of
from cdsrisk.market_risk.tail import is_thin
from cdsrisk.measures.market_var.coverage import Coverage, build_coverage, by_position, is_portfolio
from cdsrisk.measures.market_var.factors import find_factors
from cdsrisk.measures.market_var.simulation import Simulation, simulate
from cdsrisk.measures.market_var.window import Window, build_window
from cdsrisk.parallel import Mapper
from cdsrisk.schemas.flags import join_flags
from cdsrisk.settings import Settings
from cdsrisk.settings.var import BUSINESS_DAYS, Var

YEAR = 260
"""A window leaves out its days from before the first quote, but keeps at least so many."""
_BLOCK_CELLS = 1_000_000


def build_methods(options: Var) -> Mapping[str, Method]:
    """In the order in which they run: those that share their scenarios are neighbours."""
    freedom = options.degrees_of_freedom if options.distribution == "student_t" else None
    decay = options.covariance_decay if options.covariance == "ewma" else None
    return {
        "parametric": Parametric(options.covariance, options.covariance_decay),
        "historical": Historical(),
        "ewhs": Ewhs(options.ewhs_decay),
        "monte_carlo": MonteCarlo(options.scenarios, options.seed, freedom, decay, options.window_days),
        "filtered": Filtered(options.filter == "steady"),
    }


@dataclass(frozen=True, eq=False)
class Estimate:
    """One method at one horizon, for each row of `coverage.scopes`."""

    name: str
    method: Method
    horizon: str
    confidence: tuple[float, ...]
    window: Window
    coverage: Coverage
    simulation: Simulation
    linear: bool
    """Scenarios were priced from sensitivities."""
    scale: float
    """What the simulated P/L is multiplied by to reach the horizon."""
    first_day: int
    """The place of the window's first date among `var.window_days`."""

    def pnl(self, rows: Ints) -> Floats:
        """Shaped (row, scenario); NaN where the row has no such scenario."""
        coverage, summed = self.coverage, is_portfolio(self.coverage.scopes)
        pnl, whole = np.empty((len(rows), self.simulation.joint.shape[1])), summed[rows]
        sums = rows[whole]
        pnl[whole] = self.simulation.portfolios[
            coverage.one_curve[sums].astype(int), np.cumsum(summed)[sums] - 1
        ]
        if not whole.all():
            pnl[~whole] = self._detail(rows[~whole])
        pnl *= self.scale * self.shrinkage[rows, None]
        pnl[~coverage.days[rows] if self.method.dated else self.observations[rows] == 0] = np.nan
        return pnl

    def _detail(self, rows: Ints) -> Floats:
        """The simulated P/L of positions and entities."""
        coverage, simulation = self.coverage, self.simulation
        weights, (joint, alone) = coverage.scopes.weights[rows], simulation.summed
        pnl: Floats = weights @ alone
        if alone is not joint:
            several = np.flatnonzero(~coverage.one_curve[rows])
            pnl[several] = weights[several] @ joint
        if alone is not simulation.alone:
            own = np.flatnonzero(coverage.scopes.scope[rows] == "position")
            pnl[own] = weights[own] @ simulation.alone
        return pnl

    def members(self, row: int) -> tuple[Ints, Floats]:
        """The positions that a row includes, and their exchange rates."""
        weights = self.coverage.scopes.weights
        entries = slice(weights.indptr[row], weights.indptr[row + 1])
        return weights.indices[entries], weights.data[entries]

    def parts(self, row: int) -> tuple[Ints, Floats]:
        """The positions of a sum, and their P/L in its currency and its scenarios."""
        positions, weights = self.members(row)
        pnl = self.simulation.summed[int(self.coverage.one_curve[row])][positions]
        pnl *= self.scale * weights[:, None]
        if self.method.dated:
            pnl[:, ~self.coverage.days[row]] = np.nan
        return positions, pnl

    @cached_property
    def observations(self) -> Ints:
        observations: Ints = self.coverage.days.sum(axis=1)
        return observations

    @cached_property
    def tail(self) -> Tail:
        rows = np.arange(len(self.coverage.scopes))
        blocks = np.array_split(rows, len(rows) * self.simulation.joint.shape[1] // _BLOCK_CELLS + 1)
        tails = [self.method.risk(self.pnl(block), self.confidence) for block in blocks]
        errors = [tail.standard_error for tail in tails if tail.standard_error is not None]
        var, es = np.concatenate([t.var for t in tails]), np.concatenate([t.es for t in tails])
        return Tail(var, es, np.concatenate(errors) if errors else None)

    @cached_property
    def flags(self) -> Labels:
        """Shaped (row, confidence)."""
        coverage, by_row = self.coverage, dict(self.coverage.flagged)
        for flag, positions in self._own_flags.items():
            by_row[flag] = coverage.scopes.any(positions)
        if not self.method.dated:
            by_row["proxied"] = by_row["proxied"] | coverage.borrows_anywhere
        return self._text(by_row | {"shrunk": self.shrinkage != 1})

    def materiality(self) -> tuple[Floats, Labels]:
        """Each row's flagged share of risk, and by (row, confidence) the flags that are material.

        A position's risk is the root mean square of its P/L.
        """
        coverage, book, pnl = self.coverage, self.simulation.factors.book, self.simulation.summed[0]
        risk = np.sqrt(np.einsum("ij,ij->i", pnl, pnl))
        shares = coverage.shares | self._own_flags
        borrowed = by_position(book, self.window.borrowed_share())
        # A curve alone borrows only if its own history is short.
        alone = coverage.scopes.materiality(
            risk, shares | {"proxied": borrowed * by_position(book, self.window.short)}
        )
        summed = coverage.scopes.materiality(risk, shares | {"proxied": borrowed})
        share = np.where(coverage.one_curve, alone[0], summed[0])
        material = {
            flag: np.where(coverage.one_curve, alone[1].get(flag, False), rows)
            for flag, rows in summed[1].items()
        }
        return share, self._text(material)

    @cached_property
    def _own_flags(self) -> dict[str, Floats]:
        """By position, those that the method adds."""
        held = self.simulation.factors.book.positions
        masks = {"adjusted_scenarios": self.simulation.adjusted, "linear_view": ~held.is_linear & self.linear}
        if isinstance(self.method, Parametric | MonteCarlo):
            masks["one_jump"] = self.coverage.jumped > 0
        return {flag: mask.astype(np.float64) for flag, mask in masks.items() if mask.any()}

    def _text(self, by_row: Mapping[str, Bools]) -> Labels:
        """With the flags that concern a figure as a whole, shaped (row, confidence)."""
        var = self.tail.var
        raised = {flag: np.repeat(rows, var.shape[1]) for flag, rows in by_row.items() if rows.any()}
        reach = np.minimum(self.observations, self.simulation.joint.shape[1])
        raised["thin_tail"] = (is_thin(reach, self.confidence) & ~np.isnan(var)).ravel()
        raised["no_loss"] = (var <= 0).ravel()
        return join_flags(raised, var.size).reshape(var.shape)

    @cached_property
    def shrinkage(self) -> Floats:
        factors = np.ones(len(self.coverage.scopes))
        if isinstance(self.method, Parametric):
            for row in np.flatnonzero(
                self.method.shrinks(self.coverage.name_count, self.observations)
            ).tolist():
                positions, weights = self.members(row)
                terms = self.coverage.names[positions], positions, weights
                factors[row] = shrinkage_of(self.simulation.summed[0], self.coverage.days[row], *terms)
        return factors


def estimates(
    history: History,
    book: Book,
    settings: Settings,
    names: Sequence[str],
    horizons: Sequence[str],
    mapper: Mapper,
    *,
    detail: bool = True,
) -> Iterator[Estimate]:
    """One at a time, since each holds every position's P/L. Without `detail`, for books and totals only."""
    options = settings.var
    methods = {name: method for name, method in build_methods(options).items() if name in names}
    if not methods:
        return
    factors = find_factors(history, book, options.window_days, settings)
    length = options.window_days
    if "spread" in options.factors:
        length = min(length, max(history.row(book.as_of), YEAR))
    daily = build_window(history, factors, length, 1, settings)
    basis = {h: BUSINESS_DAYS[h] if options.scaling == "overlapping" else 1 for h in horizons}
    for days in sorted(set(basis.values())):
        window = daily if days == 1 else build_window(history, factors, length, days, settings, daily)
        coverage = build_coverage(book, window, factors.held_still, detail)
        simulated = None
        for name, method in methods.items():
            if (scenarios := (type(method).shocks, method.linear)) != simulated:
                simulation = simulate(factors, daily, window, days, method, options, mapper, coverage)
                simulated = scenarios
            for horizon in (h for h in horizons if basis[h] == days):
                scale = np.sqrt(BUSINESS_DAYS[horizon] / days)
                linear = method.linear or options.valuation != "full"
                found = window, coverage, simulation, linear, scale, options.window_days - length
                yield Estimate(name, method, horizon, options.confidence, *found)
