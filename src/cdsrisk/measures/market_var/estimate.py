"""The market VaR of a book on a date. The daily run and the backtest both call `estimates`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from cdsrisk.arrays import Floats, Ints, Labels
from cdsrisk.book.holdings import Book
from cdsrisk.market.history import History
from cdsrisk.market_risk import Ewhs, Filtered, Historical, Method, MonteCarlo, Parametric, Tail
from cdsrisk.market_risk.tail import is_thin
from cdsrisk.measures.market_var.coverage import Coverage, build_coverage
from cdsrisk.measures.market_var.simulation import Simulation, simulate
from cdsrisk.measures.market_var.window import Window, build_window
from cdsrisk.parallel import Mapper
from cdsrisk.schemas.flags import join_flags
from cdsrisk.settings import Settings
from cdsrisk.settings.var import BUSINESS_DAYS, Var

_BLOCK_CELLS = 1_000_000


def build_methods(options: Var) -> Mapping[str, Method]:
    """In the order in which they run: those that share their scenarios are neighbours."""
    freedom = options.degrees_of_freedom if options.distribution == "student_t" else None
    decay = options.covariance_decay if options.covariance == "ewma" else None
    return {
        "parametric": Parametric(options.covariance, options.covariance_decay),
        "historical": Historical(),
        "ewhs": Ewhs(options.ewhs_decay),
        "monte_carlo": MonteCarlo(options.scenarios, options.seed, freedom, decay),
        "filtered": Filtered(),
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
    scale: float = 1.0
    """What the simulated P/L is multiplied by to reach the horizon."""

    def pnl(self, rows: Ints) -> Floats:
        """Shaped (row, scenario); NaN where the row has no such scenario."""
        coverage, simulation = self.coverage, self.simulation
        weights = coverage.scopes.weights
        if len(rows) < len(coverage.scopes):
            weights = weights[rows]
        pnl: Floats = weights @ simulation.alone
        if simulation.alone is not simulation.joint:
            several = np.flatnonzero(~coverage.one_curve[rows])
            pnl[several] = weights[several] @ simulation.joint
        pnl *= self.scale * self._shrinkage[rows, None]
        pnl[~coverage.days[rows] if self.method.dated else self.observations[rows] == 0] = np.nan
        return pnl

    def parts(self, row: int) -> tuple[Ints, Floats]:
        """The positions of a row, and their P/L in its currency and its scenarios."""
        weights = self.coverage.scopes.weights
        members = slice(weights.indptr[row], weights.indptr[row + 1])
        positions = weights.indices[members]
        pnl = (self.simulation.alone if self.coverage.one_curve[row] else self.simulation.joint)[positions]
        pnl *= self.scale * weights.data[members, None]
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
        coverage, var = self.coverage, self.tail.var
        by_row = coverage.flagged | {"shrunk": self._shrinkage != 1}
        if self.simulation.adjusted.any():
            by_row["adjusted_scenarios"] = coverage.scopes.any(self.simulation.adjusted)
        if not self.method.dated:
            by_row["proxied"] = by_row["proxied"] | coverage.borrows_anywhere
        if isinstance(self.method, Parametric | MonteCarlo):
            by_row["one_jump"] = coverage.jumped
        raised = {flag: np.repeat(rows, var.shape[1]) for flag, rows in by_row.items() if rows.any()}
        reach = np.minimum(self.observations, self.simulation.joint.shape[1])
        raised["thin_tail"] = (is_thin(reach, self.confidence) & ~np.isnan(var)).ravel()
        raised["no_loss"] = (var <= 0).ravel()
        return join_flags(raised, var.size).reshape(var.shape)

    @cached_property
    def _shrinkage(self) -> Floats:
        factors = np.ones(len(self.coverage.scopes))
        if isinstance(self.method, Parametric):
            for row in np.flatnonzero(self.method.shrinks(self.coverage.name_count, self.observations)):
                positions, pnl = self.parts(int(row))
                factors[row] = self.method.shrinkage(pnl, self.coverage.names[positions])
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
    window_of = cache(partial(build_window, history, book, options.window_days, settings=settings))
    basis = {h: BUSINESS_DAYS[h] if options.scaling == "overlapping" else 1 for h in horizons}
    for days in sorted(set(basis.values())):
        window = window_of(days)
        coverage = build_coverage(book, window, detail)
        simulated = None
        for name, method in methods.items():
            if (scenarios := (type(method).shocks, method.linear)) != simulated:
                simulation = simulate(book, window_of(1), window, days, method, options, mapper)
                simulated = scenarios
            for horizon in (h for h in horizons if basis[h] == days):
                scale = np.sqrt(BUSINESS_DAYS[horizon] / days)
                yield Estimate(name, method, horizon, options.confidence, window, coverage, simulation, scale)
