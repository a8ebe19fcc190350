"""Index histories in which every change lies within one series and one version."""

import datetime
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from cdsrisk.arrays import Floats, Ints
from cdsrisk.market.indices.catalog import Index
from cdsrisk.market.indices.members import members_on
from cdsrisk.market.indices.quotes import usual_coupon
from cdsrisk.market.indices.steps import NEVER, Step, Steps
from cdsrisk.market.rates import Rates, curve_from, rates_by_currency
from cdsrisk.pricing import Calendar, spread_from_upfront, upfront_from_spread

if TYPE_CHECKING:
    from cdsrisk.market.history import History


def within_series(history: "History") -> "History":
    """The history with the steps of its indices marked as shifts, and with a past for each new series."""
    curves = np.flatnonzero(history.indices.holds(history.entity)).tolist()
    if not curves:
        return history
    indices = {curve: history.indices.index(history.entity[curve]) for curve in curves}
    rates = rates_by_currency(history.inputs.rates) if history.events.by_entity else {}
    found = [_Finder(history, curve, index, rates).find() for curve, index in indices.items()]
    steps = Steps(
        {one.curve: one.steps for one in found},
        {(one.curve, name): day for one in found for name, day in one.dropped.items()},
    )
    cells = [(history.row(step.date), one.curve, step.tenor) for one in found for step in one.steps]
    history = replace(
        history,
        indices=replace(history.indices, steps=steps),
        shift_cells=np.concatenate([history.shift_cells, np.array(cells, dtype=np.int64).reshape(-1, 3)]),
        shifts=np.append(history.shifts, [step.shift for one in found for step in one.steps]),
    )
    return _with_pasts(history, indices)


@dataclass(frozen=True, eq=False)
class _Finder:
    """The steps of one curve. Each is judged on its own day's quotes and earlier ones."""

    history: "History"
    curve: int
    index: Index
    rates: dict[str, Rates]
    steps: list[Step] = field(default_factory=list)
    dropped: dict[str, np.datetime64] = field(default_factory=dict)

    def find(self) -> "_Finder":
        dates, family = self.history.dates, self.index.family
        if family is None or self.index.series is not None:
            self._defaults(self.index, np.datetime64("1900-01-01"), NEVER)
            return self
        for series in range(
            family.on_the_run(dates[0].astype(datetime.date)),
            family.on_the_run(dates[-1].astype(datetime.date)) + 1,
        ):
            start, end = (np.datetime64(family.start(number)) for number in (series, series + 1))
            self._roll(start, f"{family.name} {series - 1}")
            self._defaults(self.history.indices.index(f"{family.name} {series}"), start, end)
        return self

    def _roll(self, date: np.datetime64, old_series: str) -> None:
        """The day's market move is the old series' if that is quoted, and is otherwise left out."""
        history = self.history
        old = (history.entity == old_series) & (history.currency == history.currency[self.curve])
        for row, tenor, before, now in self._crossings(date):
            like = np.nanmin(history.spreads[row, old, tenor], initial=np.inf)
            self._add(row, tenor, np.log(now / (like if like < np.inf else before)), is_roll=True)

    def _defaults(self, index: Index, start: np.datetime64, end: np.datetime64) -> None:
        members = members_on(self.history, index, self.curve, self.history.dates[-1])
        days = np.unique(np.append(members.event_date, members.auction))
        for day in days[(days >= start) & (days < end)]:
            factor = members.unlisted + members.weight[~(members.auction < day)].sum()
            if (hit := members.event_date == day).any():
                self._event(index, day, members.weight[hit].sum() / factor)
            if (hit := members.auction == day).any():
                share, loss = members.weight[hit].sum() / factor, members.loss(hit) / factor
                self.dropped.update(
                    dict.fromkeys(members.entity[hit], self._version(index, day, share, loss))
                )

    def _event(self, index: Index, day: np.datetime64, share: float) -> None:
        """The day's widening is put down to the default, as far as the member's whole loss can explain it."""
        for row, tenor, before, now in self._crossings(day):
            loss = share * (1 - self.history.recovery[row, self.curve])
            others = self._respread(
                index, row, tenor, now, 1 / max(1 - share, 1e-9), -loss / max(1 - share, 1e-9)
            )
            self._add(row, tenor, max(np.log(now / np.fmax(before, others)), 0))

    def _version(self, index: Index, auction: np.datetime64, share: float, loss: float) -> np.datetime64:
        """The day of the first quote without the members: after the auction, unless its own day's shows it.

        The old version is worth the new one and the payout. Where that explains the day's change no better
        than the quote as it stands, as in a history that was restated, the change is left as it is.
        """
        dates = self.history.dates
        if self.history.first_row[self.curve].min() >= dates.searchsorted(auction):
            return auction
        for day in (auction, auction + 1):
            crossings, shifts = self._crossings(day), []
            for row, tenor, before, now in crossings:
                old = self._respread(index, row, tenor, now, 1 - share, loss)
                if abs(np.log(old / before)) < abs(np.log(now / before)):
                    shifts.append((row, tenor, np.log(now / old)))
            first: np.datetime64 = dates[crossings[0][0]] if crossings else NEVER
            if first > auction or (shifts and dates[shifts[0][0]] == auction):
                for shift in shifts:
                    self._add(*shift)
                break
        return first

    def _crossings(self, date: np.datetime64) -> list[tuple[int, int, float, float]]:
        """Earliest first: the row and tenor of each first quote from a date, the quote before, and itself.

        The later quote is net of the steps that are already known on its day.
        """
        spreads, dates = self.history.spreads[:, self.curve], self.history.dates
        start, found = int(dates.searchsorted(date)), []
        for tenor in np.flatnonzero(self.history.first_row[self.curve] < start).tolist():
            rows = np.flatnonzero(~np.isnan(spreads[:, tenor]))
            if (place := rows.searchsorted(start)) < len(rows):
                row = int(rows[place])
                known = sum(step.shift for step in self.steps if step[:2] == (dates[row], tenor))
                found.append(
                    (row, tenor, spreads[rows[place - 1], tenor], spreads[row, tenor] / np.exp(known))
                )
        return sorted(found)

    def _respread(
        self, index: Index, row: int, tenor: int, spread: float, times: float, plus: float
    ) -> float:
        """The quoted spread whose upfront is so many `times` that of this one, `plus` some more; else NaN."""
        history, day = self.history, self.history.dates[row]
        maturity, currency = index.maturities(day, history.tenors)[tenor], history.currency[self.curve]
        if maturity <= day:
            return np.nan
        terms, calendar = (day, maturity, usual_coupon(index, spread)), Calendar.of(currency)
        market = (
            history.recovery[row, self.curve],
            curve_from(self.rates.get(currency), day, history.settings),
        )
        upfront = times * upfront_from_spread(*terms, spread, *market, calendar=calendar) + plus
        return float(spread_from_upfront(*terms, upfront, *market, calendar=calendar))

    def _add(self, row: int, tenor: int, shift: float, is_roll: bool = False) -> None:
        if shift:
            self.steps.append(Step(self.history.dates[row], tenor, float(shift), is_roll))


def _with_pasts(history: "History", indices: dict[int, Index]) -> "History":
    """Before its first quote, a series moves as those before it did, or as the generic quote."""
    spreads = history.spreads
    series = sorted((index.series, curve) for curve, index in indices.items() if index.series)
    for number, curve in series:
        kin = [c for _, c in reversed(series) if (indices[c].series or 0) < number]
        kin += [c for c, index in indices.items() if index.series is None]
        kin = [c for c in kin if indices[c].family is indices[curve].family]
        first = int(history.first_row[curve].min())
        # A tenor that comes later gets none, or figures from before it came would read that past.
        for tenor in np.flatnonzero(history.first_row[curve] == first).tolist():
            if donors := [c for c in kin if history.first_row[c, tenor] < first]:
                spreads = spreads.copy() if spreads is history.quotes else spreads
                pasts = _unshifted(history, spreads, np.array(donors), tenor, first)
                _extend(spreads[: first + 1, curve, tenor], pasts)
    return replace(history, spreads=spreads)


def _unshifted(history: "History", spreads: Floats, curves: Ints, tenor: int, last: int) -> Floats:
    """Shaped (curve, row): levels up to a row that change only as the market did."""
    shifts, (rows, shifted, tenors) = np.zeros((len(curves), last + 1)), history.shift_cells.T
    for place, curve in enumerate(curves):
        own = (shifted == curve) & (tenors == tenor) & (rows <= last)
        np.add.at(shifts[place], rows[own], history.shifts[own])
    levels: Floats = spreads[: last + 1, curves, tenor].T * np.exp(-shifts.cumsum(axis=1))
    return levels


def _extend(levels: Floats, pasts: Floats) -> None:
    """Fill in the rows before the last, each time from the past that was quoted nearest to the earliest."""
    first = len(levels) - 1
    while (known := ~np.isnan(pasts[:, : first + 1]))[:, :first].any():
        latest = np.where(known[:, :first].any(axis=1), first - known[:, ::-1].argmax(axis=1), -1)
        past = pasts[latest.argmax()]
        levels[:first] = past[:first] * (levels[first] / past[latest.max()])
        first = int(np.argmax(~np.isnan(past)))
