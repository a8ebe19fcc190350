"""Which names are indices, and their terms: those of a standard family, or the user's own."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Dates, Floats, Labels
from cdsrisk.market.grid import BASIS_POINT, Grid
from cdsrisk.market.indices.steps import Steps
from cdsrisk.pricing.dates import add_months, standard_maturities
from cdsrisk.schemas.index_names import Family, looks_like_index, parse_index
from cdsrisk.schemas.inputs import SENIOR
from cdsrisk.schemas.tenors import tenor_years

OTHER_SIZE = 40
"""The members that an index of no known family is taken to have, if none is listed."""
LEAST_FACTOR = 0.8
"""Weights that add up to between this and 1 are the survivors'. With less, the list is taken as partial."""

_NO_DATE = np.datetime64("NaT", "D")
_TENOR_YEARS = (3, 5, 7, 10)


@dataclass(frozen=True, eq=False)
class Listed:
    """What the `indices` input says of an index."""

    members: Labels = field(default_factory=lambda: np.empty(0, dtype=object))
    weights: Floats = field(default_factory=lambda: np.empty(0))
    """Shares of the original notional."""
    unlisted: float = 1.0
    """The weight of the members that it does not name."""
    coupon: float = np.nan
    maturity: np.datetime64 = _NO_DATE


@dataclass(frozen=True, eq=False)
class Index:
    name: str
    family: Family | None
    series: int | None
    """None for a generic name, and outside the standard families."""
    listed: Listed
    main_tenor: str = "5Y"
    """The one that ends on the listed maturity."""

    @property
    def rolls(self) -> bool:
        """It has no terms, so its tenors are taken to roll as a single name's do."""
        return self.family is None and bool(np.isnat(self.listed.maturity))

    @property
    def coupon(self) -> float:
        """NaN if it is not known."""
        usual = self.family.coupon_bp * BASIS_POINT if self.family else np.nan
        return usual if np.isnan(self.listed.coupon) else self.listed.coupon

    @property
    def seniority(self) -> str:
        """That of the members' debt."""
        return self.family.seniority if self.family else SENIOR

    @property
    def unlisted_members(self) -> int:
        if len(self.listed.members):
            return max(round(self.listed.unlisted / self.listed.weights.mean()), 1)
        return self.family.size if self.family else OTHER_SIZE

    def maturities(self, date: np.datetime64, tenors: Sequence[str]) -> Dates:
        """Those of its quotes on a date. A generic name's are those of the series that is on the run."""
        if self.rolls:
            return standard_maturities(date, tenors)
        end, main = self.listed.maturity, self.main_tenor
        if self.family:
            usual = np.datetime64(
                self.family.maturity(self.series or self.family.on_the_run(date.astype(datetime.date)))
            )
            # The earliest series matured in other months. Any other listed date is one of the usual tenors'.
            if np.isnat(end) or not self.series or str(end)[4:] == str(usual)[4:]:
                end, main = usual, "5Y"
        months = [round(12 * (tenor_years(tenor) - tenor_years(main))) for tenor in tenors]
        return add_months(end, np.array(months, dtype=np.int64))


@dataclass(frozen=True, eq=False)
class Indices:
    listed: Mapping[str, Listed] = field(default_factory=dict)
    main_tenors: Mapping[str, str] = field(default_factory=dict)
    steps: Steps = field(default_factory=Steps)

    def holds(self, names: Labels) -> Bools:
        """Which names are those of indices."""
        codes, distinct = pd.factorize(names)
        known = [name in self.listed or looks_like_index(name) for name in distinct]
        held: Bools = np.array([*known, False])[codes]
        return held

    def rolling(self, names: Labels) -> Bools:
        """Which names' tenors roll: all but the indices that have terms."""
        rolling = ~self.holds(names)
        rolling[~rolling] = [self.index(name).rolls for name in names[~rolling]]
        return rolling

    def index(self, name: str) -> Index:
        """A series without members of its own takes any that are listed under the generic name."""
        parsed = parse_index(name)
        family, series = (parsed.family, parsed.series) if parsed else (None, None)
        listed = self.listed.get(name) or self.listed.get(parsed.name if parsed else name)
        if listed is None:
            listed = replace(self.listed.get(family.name if family else name, Listed()), maturity=_NO_DATE)
        return Index(name, family, series, listed, self.main_tenors.get(name, "5Y"))

    def members_of(self, names: Labels) -> Labels:
        """Every member that is listed for these indices. A generic name stands for all of its series."""
        wanted = set(names[self.holds(names)])
        lists = [self.index(name).listed.members for name in wanted]
        lists += [
            own.members
            for name, own in self.listed.items()
            if (p := parse_index(name)) and p.family.name in wanted
        ]
        return np.unique(np.concatenate([Listed().members, *lists]))

    def on_the_run(self, index: Index, date: np.datetime64) -> Index:
        """The series that a generic name means on a date; any other index itself."""
        if index.family is None or index.series is not None:
            return index
        return self.index(f"{index.family.name} {index.family.on_the_run(date.astype(datetime.date))}")

    def traded(
        self, name: str, maturity: np.datetime64, trade_date: np.datetime64, as_of: np.datetime64
    ) -> Index:
        """The index that a position is in. Under a generic name, its dates tell the series."""
        index = self.index(name)
        if (family := index.family) is None or index.series is not None:
            return index
        if not np.isnat(trade_date):
            current = family.on_the_run(trade_date.astype(datetime.date))
            if maturity.astype(datetime.date) in (family.maturity(current, years) for years in _TENOR_YEARS):
                return self.index(f"{family.name} {current}")
        first_issued = min(add_months(maturity, np.array([-60]))[0], as_of)
        return self.index(f"{family.name} {family.on_the_run(first_issued.astype(datetime.date))}")


def read_indices(rows: pd.DataFrame, grid: Grid) -> Indices:
    listed, main_tenors = list_indices(rows), {}
    for name in listed:
        first = grid.first_row[grid.curves[:, 0] == name].min(axis=0, initial=len(grid.dates))
        main_tenors[name] = main_tenor(grid.tenors[first == first.min()].tolist())
    return Indices(listed, main_tenors)


def list_indices(rows: pd.DataFrame) -> dict[str, Listed]:
    listed = {}
    for name, own in rows.astype({"index": "str", "entity": "str"}).sort_values("entity").groupby("index"):
        weights, unlisted = _weights(own["weight"].to_numpy(np.float64))
        maturity = own["maturity"].dropna().to_numpy("datetime64[D]")
        listed[name] = Listed(
            members=own["entity"].to_numpy(object)[weights > 0],
            weights=weights[weights > 0],
            unlisted=unlisted,
            coupon=own["coupon_bp"].min() * BASIS_POINT,
            maturity=maturity.max() if len(maturity) else _NO_DATE,
        )
    return listed


def main_tenor(tenors: Sequence[str]) -> str:
    """Of the tenors at which an index is first quoted, the one that is nearest five years."""
    return min(tenors, key=lambda tenor: (abs(tenor_years(tenor) - 5), tenor_years(tenor)))


def _weights(given: Floats) -> tuple[Floats, float]:
    """The members' shares from fractions, percentages or mere proportions; and the share that they leave."""
    missing, total = np.isnan(given), np.nansum(given)
    if total == 0:
        return (missing / missing.sum(), 0.0) if missing.any() else (given, 1.0)
    if missing.any():
        rest = (1 if total < 1.005 else 100) - total
        fair = rest / missing.sum() if total < 1.005 or total > 50 else 0
        given = np.where(missing, fair if fair > 1e-6 else np.nanmean(given), given)
    weights = given / 100 if 100 * LEAST_FACTOR <= given.sum() <= 100 else given
    # Less than half a member is missing only through rounding.
    if weights.sum() > 1 - min(weights[weights > 0].mean() / 2, 0.02):
        return weights / weights.sum(), 0.0
    return weights, 0.0 if weights.sum() >= LEAST_FACTOR else float(1 - weights.sum())
