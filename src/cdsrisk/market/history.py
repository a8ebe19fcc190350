"""The inputs laid out by date, so that any date's market is a slice."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Dates, Floats, Ints, Labels
from cdsrisk.market.conventions import Memo, as_par_spreads
from cdsrisk.market.credit_events import CreditEvents, rated_events, stated_events
from cdsrisk.market.grid import BASIS_POINT as BASIS_POINT
from cdsrisk.market.grid import Grid, lay_out
from cdsrisk.market.indices.catalog import Indices, read_indices
from cdsrisk.market.indices.histories import within_series
from cdsrisk.market.inputs import Inputs
from cdsrisk.market.rating_history import RatingHistory, rating_history
from cdsrisk.market.recoveries import assumed_recovery
from cdsrisk.schemas.groups import group_key
from cdsrisk.schemas.tenors import tenor_years
from cdsrisk.settings import Settings


@dataclass(frozen=True, eq=False)
class History:
    """Every quote on a grid of weekdays, curves and tenors.

    It holds all dates, so a figure for one date must read no row after `row(date)`. Nor may the figure
    depend on a curve or a tenor that is first quoted later.
    """

    inputs: Inputs
    settings: Settings
    """Those that it was laid out by."""
    dates: Dates
    """Every weekday from the first quote to the last, holidays included."""
    entity: Labels
    """For each curve. Curves are sorted by entity, currency and seniority."""
    currency: Labels
    seniority: Labels
    sector: Labels
    """For each curve; empty text where it is unknown."""
    region: Labels
    tenors: tuple[str, ...]
    """Shortest first."""
    quotes: Floats
    """Fractions a year, shaped (date, curve, tenor); NaN where there is no quote."""
    spreads: Floats
    """The quotes as par spreads, and the same array if they all are. An index with terms keeps its quoted
    spreads, and has before its first quote a past that it takes from earlier series."""
    rolling: Bools
    """By curve: its tenors name later maturities after each roll."""
    stale: Bools
    """Shaped as `spreads`: the quote is flagged as stale."""
    recovery: Floats
    """Shaped (date, curve): the curve's latest quoted recovery, else the entity's, else the standard one."""
    first_row: Ints
    """Shaped (curve, tenor): the row of the first quote; the number of dates if there is none."""
    earlier: tuple[Floats, Ints]
    """Shaped (curve, tenor): the last spread before the first date, or NaN, and its negative row."""
    shift_cells: Ints
    """With `shifts`, the steps to another clause, vendor, life after default, series or version."""
    shifts: Floats
    ratings: RatingHistory
    events: CreditEvents
    indices: Indices

    @property
    def tenor_years(self) -> Floats:
        return np.array([tenor_years(tenor) for tenor in self.tenors])

    def row(self, date: np.datetime64) -> int:
        """The row of the last weekday on or before the date: negative before the first quote.

        It runs past the end of `dates` after the last quote, so the difference of two rows is always a count
        of weekdays.
        """
        return int(np.busday_count(self.dates[0], np.busday_offset(date, 0, roll="backward")))

    def date(self, row: int) -> np.datetime64:
        """The weekday of a row, which may lie outside `dates`."""
        day: np.datetime64 = np.busday_offset(self.dates[0], row)
        return day

    def last_quotes(self, row: int, curves: Ints) -> tuple[Floats, Ints]:
        """Shaped (curve, tenor): the last spread up to a row however old, or NaN, and its row."""
        spreads, rows = self.earlier[0][curves], self.earlier[1][curves]
        stop, depth = min(row + 1, len(self.dates)), 1
        curve, tenor = np.nonzero(self.first_row[curves] < stop)
        while len(curve) and stop > 0:
            back = self.spreads[max(stop - depth, 0) : stop, curves[curve], tenor][::-1]
            age = np.argmax(~np.isnan(back), axis=0)
            latest = back[age, np.arange(len(curve))]
            found = ~np.isnan(latest)
            cells = curve[found], tenor[found]
            spreads[cells], rows[cells] = latest[found], stop - 1 - age[found]
            curve, tenor, stop, depth = curve[~found], tenor[~found], stop - depth, 4 * depth
        return spreads, rows

    def basis_shifts(self, after: int, through: int) -> Floats:
        """Shaped (curve, tenor): the log change between two rows that is due to another clause or vendor."""
        rows, total = self.shift_cells[:, 0], np.zeros(self.first_row.shape)
        within = (rows > after) & (rows <= through)
        np.add.at(total, tuple(self.shift_cells[within, 1:].T), self.shifts[within])
        return total

    def between(self, first: int, last: int) -> "History":
        """Only these rows, and no frame of quotes. A figure that reads no other row stays the same."""
        rows, (spreads, earlier) = (
            slice(first, last + 1),
            self.last_quotes(first - 1, np.arange(len(self.entity))),
        )
        quotes = self.quotes[rows]
        return replace(
            self,
            inputs=replace(self.inputs, quotes=self.inputs.quotes.iloc[:0]),
            dates=self.dates[rows],
            quotes=quotes,
            spreads=quotes if self.spreads is self.quotes else self.spreads[rows],
            stale=self.stale[rows],
            recovery=self.recovery[rows],
            first_row=self.first_row - first,
            earlier=(spreads, earlier - first),
            shift_cells=self.shift_cells - np.array([first, 0, 0]),
        )


def build_history(
    inputs: Inputs, settings: Settings, grid: Grid | None = None, memo: Memo | None = None
) -> History:
    """A `grid` of the quotes stands in for those of the inputs."""
    grid = grid or lay_out(inputs.quotes)
    entity, currency, seniority = np.ascontiguousarray(grid.curves.T.astype(object))
    recovery = assumed_recovery(inputs.entities, entity, seniority, settings)
    if not len(grid.recovery):
        recovery = np.broadcast_to(recovery, grid.quotes.shape[:2])
    else:
        latest = pd.DataFrame(grid.recovery).ffill().to_numpy()
        recovery = np.where(np.isnan(latest), recovery, latest)
    ratings = rating_history(inputs.ratings, settings.ratings.split)

    def quoted_days(name: str) -> Dates:
        days: Dates = grid.dates[~np.isnan(grid.quotes[:, entity == name]).all(axis=(1, 2))]
        return days

    indices = read_indices(inputs.indices, grid)
    rolling = indices.rolling(entity)
    history = History(
        inputs=inputs,
        settings=settings,
        dates=grid.dates,
        entity=entity,
        currency=currency,
        seniority=seniority,
        sector=_groups(inputs.entities, "sector", entity),
        region=_groups(inputs.entities, "region", entity),
        tenors=tuple(grid.tenors.tolist()),
        quotes=grid.quotes,
        spreads=as_par_spreads(grid, rolling, recovery, inputs.rates, settings, memo),
        rolling=rolling,
        stale=grid.stale,
        recovery=recovery,
        first_row=grid.first_row,
        earlier=(np.full(grid.first_row.shape, np.nan), np.full(grid.first_row.shape, -1)),
        shift_cells=grid.shift_cells,
        shifts=grid.shifts,
        ratings=ratings,
        events=stated_events(inputs.credit_events)
        if inputs.has_credit_events or len(inputs.credit_events)
        else rated_events(ratings, quoted_days, settings.market.max_quote_age_days),
        indices=indices,
    )
    return within_series(_with_new_lives(history))


def _with_new_lives(history: History) -> History:
    """The step from a defaulted name's last quote to the first of its new life is no market move."""
    cells, shifts = [history.shift_cells], [history.shifts]
    for curve, entity in enumerate(history.entity.tolist() if history.events.by_entity else ()):
        events = history.events.by_entity.get(entity, ())
        for over in {event.over for event in events if event.reaches(history.seniority[curve])}:
            for tenor, spreads in enumerate(history.spreads[:, curve].T):
                rows = np.flatnonzero(~np.isnan(spreads))
                if 0 < (first := np.searchsorted(history.dates[rows], over)) < len(rows):
                    cells.append(np.array([[rows[first], curve, tenor]]))
                    shifts.append(np.log(spreads[rows[first : first + 1]] / spreads[rows[first - 1]]))
    # The last word on a quote stands, since its whole change is then taken out.
    distinct, last = np.unique(np.concatenate(cells)[::-1], axis=0, return_index=True)
    return replace(history, shift_cells=distinct, shifts=np.concatenate(shifts)[::-1][last])


def _groups(known: pd.DataFrame, column: str, entities: Labels) -> Labels:
    labels = dict(zip(known["entity"], one_spelling(known[column]), strict=True))
    return np.array([labels.get(entity, "") for entity in entities], dtype=object)


def one_spelling(labels: pd.Series) -> Labels:
    """One spelling for labels that differ only in case, spacing or a closing full stop."""
    text = labels.astype("str").fillna("").reset_index(drop=True)
    folded = text.map(group_key)
    spellings: Labels = text.groupby(folded).transform("min").to_numpy(object)
    return spellings
