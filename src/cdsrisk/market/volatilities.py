"""The implied volatility of an index option on a date, and how such volatilities have moved.

A surface is linear in strike at each expiry, linear in total variance between expiries, and flat beyond both.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Dates, Floats, Ints
from cdsrisk.market.factors import Factor
from cdsrisk.market.history import History
from cdsrisk.market.indices.catalog import Index
from cdsrisk.market.per_history import per_history
from cdsrisk.market.series_factors import chained, lineage, own_names
from cdsrisk.pricing.dates import days_between
from cdsrisk.schemas.index_names import parse_index

_TERMS = np.array([30, 91, 182, 365])
"""Days to expiry. An option's volatility moves as that of the nearest of these did."""
_HIGHEST_OF_PRICE = 0.2
"""No surface of a spread's volatility falls this low, and every surface of a price's does."""
_SPAN = 1e6
"""Beyond any strike and any days to expiry, so that a multiple of it keeps groups apart in one sorted key."""


@dataclass(frozen=True)
class Volatility:
    level: float
    kind: str
    """`spread` or `price`."""
    date: np.datetime64
    """Of its surface."""
    extrapolated: bool
    assumed_kind: bool


@dataclass(frozen=True, eq=False)
class _Surfaces:
    """Those of one underlying and one kind. A smile is the quotes of one date and one expiry."""

    dates: Dates
    assumed_kind: Bools
    """By date."""
    first_smile: Ints
    """By date, and one more."""
    days: Ints
    """By smile: to its expiry."""
    first_quote: Ints
    """By smile, and one more."""
    strikes: Floats
    levels: Floats

    def read(self, dates: Ints, strikes: Floats, days: Ints) -> tuple[Floats, Bools]:
        """For places among the dates: the volatility, and whether it lies outside the quotes."""
        first, last = self.first_smile[dates], self.first_smile[dates + 1] - 1
        within = np.clip(days, self.days[first], self.days[last])
        wanted = dates * _SPAN + within
        sides = self._smile_keys.searchsorted(wanted, "right") - 1, self._smile_keys.searchsorted(wanted)
        smiles = np.array(sides)
        lowest, highest = (
            self.strikes[self.first_quote[smiles]],
            self.strikes[self.first_quote[smiles + 1] - 1],
        )
        nearest, starts = np.clip(strikes, lowest, highest), self.first_quote[smiles]
        below = np.maximum(self._quote_keys.searchsorted(smiles * _SPAN + nearest, "right") - 1, starts)
        above = np.minimum(below + 1, self.first_quote[smiles + 1] - 1)
        levels = _between(
            nearest, self.strikes[below], self.strikes[above], self.levels[below], self.levels[above]
        )
        variance = _between(within, *self.days[smiles], *(levels**2 * self.days[smiles]))
        return np.sqrt(variance / within), (within != days) | (nearest != strikes).any(axis=0)

    def changes(self, strike: float, days: int) -> Floats:
        """From each date to the next, in the logarithm, for the same strike and the same expiry.

        Where the strike is outside either day's quotes, the nearest that is inside both stands for it.
        """
        lowest, highest = (
            f.reduceat(self.strikes, self.first_quote[self.first_smile[:-1]]) for f in (np.fmin, np.fmax)
        )
        strikes = np.clip(strike, np.maximum(lowest[1:], lowest[:-1]), np.minimum(highest[1:], highest[:-1]))
        before, left = np.arange(len(self.dates) - 1), np.full(len(strikes), days)
        opening = self.read(before, strikes, left + days_between(self.dates[:-1], self.dates[1:]))[0]
        return np.log(self.read(before + 1, strikes, left)[0] / opening)

    @cached_property
    def _smile_keys(self) -> Floats:
        return np.repeat(np.arange(len(self.dates)), np.diff(self.first_smile)) * _SPAN + self.days

    @cached_property
    def _quote_keys(self) -> Floats:
        return np.repeat(np.arange(len(self.days)), np.diff(self.first_quote)) * _SPAN + self.strikes


@dataclass(frozen=True, eq=False)
class _Known:
    surfaces: dict[str, dict[tuple[str, str], _Surfaces]]
    """By index, and by tenor and kind. An empty tenor is any."""
    factors: dict[str, Factor] = field(default_factory=dict)


def find_volatility(
    history: History,
    index: Index,
    maturity: np.datetime64,
    expiry: np.datetime64,
    strike: float,
    as_of: np.datetime64,
) -> Volatility | None:
    """From the latest surface. Of two on one day, the one of the kind that the index is quoted in."""
    usual, found = "price" if index.family and index.family.quoted_in_price else "spread", []
    for name in own_names(index):
        for kind, surfaces in _for_maturity(history, name, index, maturity, as_of):
            place = int(surfaces.dates.searchsorted(as_of, "right")) - 1
            found.append(((surfaces.dates[place], name == index.name, kind == usual), kind, surfaces, place))
    if not found:
        return None
    (date, *_), kind, surfaces, place = max(found, key=lambda one: one[0])
    level, outside = surfaces.read(
        np.array([place]), np.array([strike]), days_between(date, expiry).reshape(1)
    )
    return Volatility(float(level[0]), kind, date, bool(outside[0]), bool(surfaces.assumed_kind[place]))


def volatility_factor(
    history: History,
    index: Index,
    maturity: np.datetime64,
    expiry: np.datetime64,
    strike: float,
    kind: str,
    as_of: np.datetime64,
) -> Factor:
    """How the volatility of an option with this strike, and about as long to run, has moved."""
    known, days = _known(history), int(_TERMS[abs(np.log(_TERMS / days_between(as_of, expiry))).argmin()])
    pasts = [
        (name, surfaces)
        for name, _ in lineage(index, known.surfaces)
        for its_kind, surfaces in _for_maturity(history, name, index, maturity, as_of)
        if its_kind == kind
    ]
    label = (
        f"{index.name} {maturity}, {kind} at {strike:g} in {days} days, from {[name for name, _ in pasts]}"
    )
    if label not in known.factors:
        moves = ((surfaces.dates, surfaces.changes(strike, days)) for _, surfaces in pasts)
        known.factors[label] = chained("volatility", label, True, moves)
    return known.factors[label]


def _for_maturity(
    history: History, name: str, index: Index, maturity: np.datetime64, as_of: np.datetime64
) -> Iterator[tuple[str, _Surfaces]]:
    """Of each kind known by the date: the tenor that ends on the maturity, else any, else the nearest."""
    known = {key: one for key, one in _known(history).surfaces.get(name, {}).items() if one.dates[0] <= as_of}

    def distance(tenor: str) -> float:
        return abs(float(days_between(maturity, index.maturities(as_of, [tenor])[0]))) if tenor else 0.5

    for kind in sorted({kind for _, kind in known}):
        yield kind, known[min((tenor for tenor, own in known if own == kind), key=distance), kind]


@per_history
def _known(history: History) -> _Known:
    rows = history.inputs.volatilities.astype(dict.fromkeys(("index", "tenor", "kind"), "str"))
    rows = rows[rows["expiry"] > rows["date"]].fillna({"tenor": ""})
    by_price = [
        name for name in rows["index"].unique() if (p := parse_index(name)) and p.family.quoted_in_price
    ]
    assumed = rows["kind"].isna() & rows["index"].isin(by_price)
    low = (
        rows["volatility"].where(assumed).groupby([rows["index"], rows["date"]]).transform("min")
        < _HIGHEST_OF_PRICE
    )
    rows = rows.assign(assumed=assumed, kind=rows["kind"].mask(assumed & low, "price").fillna("spread"))
    surfaces: dict[str, dict[tuple[str, str], _Surfaces]] = {}
    for (name, tenor, kind), own in rows.groupby(["index", "tenor", "kind"]):
        surfaces.setdefault(str(name), {})[str(tenor), str(kind)] = _laid_out(own)
    return _Known(surfaces)


def _laid_out(rows: pd.DataFrame) -> _Surfaces:
    key = ["date", "expiry", "strike"]
    rows = rows.sort_values([*key, "assumed"]).drop_duplicates(key)
    dates, expiries = (rows[name].to_numpy("datetime64[D]") for name in key[:2])
    smiles = np.flatnonzero(np.append(True, (dates[1:] != dates[:-1]) | (expiries[1:] != expiries[:-1])))
    distinct, first = np.unique(dates[smiles], return_index=True)
    return _Surfaces(
        dates=distinct,
        assumed_kind=np.logical_or.reduceat(rows["assumed"].to_numpy(bool), smiles[first]),
        first_smile=np.append(first, len(smiles)),
        days=days_between(dates, expiries)[smiles],
        first_quote=np.append(smiles, len(rows)),
        strikes=rows["strike"].to_numpy(np.float64),
        levels=rows["volatility"].to_numpy(np.float64),
    )


def _between(at: Floats | Ints, low: Floats, high: Floats, below: Floats, above: Floats) -> Floats:
    found: Floats = below + (above - below) * (at - low) / np.where(high > low, high - low, 1)
    return found
