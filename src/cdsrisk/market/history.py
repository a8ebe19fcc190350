"""The inputs laid out by date, so that any date's market is a slice."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Dates, Floats, Ints, Labels
from cdsrisk.market.inputs import Inputs
from cdsrisk.market.rating_history import RatingHistory, rating_history
from cdsrisk.schemas.tenors import tenor_years
from cdsrisk.settings import Settings

BASIS_POINT = 1e-4


@dataclass(frozen=True, eq=False)
class History:
    """Every quote on a grid of weekdays, curves and tenors.

    It holds all dates, so a figure for one date must read no row after `row(date)`. Nor may the figure
    depend on a curve or a tenor that is first quoted later.
    """

    inputs: Inputs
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
    spreads: Floats
    """Fractions a year, shaped (date, curve, tenor); NaN where there is no quote."""
    stale: Bools
    """Shaped as `spreads`: the quote is flagged as stale."""
    recovery: Floats
    """Shaped (date, curve): the curve's latest quoted recovery, else the entity's, else the setting."""
    first_row: Ints
    """Shaped (curve, tenor): the row of the first quote; the number of dates if there is none."""
    ratings: RatingHistory

    @property
    def tenor_years(self) -> Floats:
        return np.array([tenor_years(tenor) for tenor in self.tenors])

    def row(self, date: np.datetime64) -> int:
        """The row of the last weekday on or before the date: negative before the first quote.

        It runs past the end of `dates` after the last quote, so the difference of two rows is always a count
        of weekdays.
        """
        return int(np.busday_count(self.dates[0], np.busday_offset(date, 0, roll="backward")))


def build_history(inputs: Inputs, settings: Settings) -> History:
    quotes = inputs.quotes
    written = quotes["date"].to_numpy().astype("datetime64[D]")
    calendar = np.arange(written.min(), written.max() + 1)
    # Weekend dates survive validation in weekly or monthly data only. They count from the Monday after.
    effective = np.busday_offset(calendar, 0, roll="forward")
    dates = np.unique(effective)
    row = np.searchsorted(dates, effective)[(written - calendar[0]).astype(np.int64)]
    curve, curves = _number_curves(quotes)
    tenor, tenors = _number(quotes["tenor"])
    by_length = np.argsort([tenor_years(label) for label in tenors], kind="stable")
    tenor = np.argsort(by_length)[tenor]

    # Where a weekend quote and a Monday's share a cell, the later one is written last.
    order = slice(None) if np.is_busday(written).all() else np.argsort(written, kind="stable")
    cell = (row[order], curve[order], tenor[order])
    spreads = np.full((len(dates), len(curves), len(tenors)), np.nan)
    spreads[cell] = quotes["spread_bp"].to_numpy()[order] * BASIS_POINT
    stale = np.zeros(spreads.shape, dtype=bool)
    stale[cell] = _is_stale(quotes["flags"])[order]
    quoted = ~np.isnan(spreads)

    known = inputs.entities.astype({"entity": "str"}).set_index("entity").reindex(curves["entity"])
    fallback = known["recovery"].fillna(settings.market.recovery).to_numpy()
    return History(
        inputs=inputs,
        dates=dates,
        entity=curves["entity"].to_numpy(object),
        currency=curves["currency"].to_numpy(object),
        seniority=curves["seniority"].to_numpy(object),
        sector=_groups(known["sector"]),
        region=_groups(known["region"]),
        tenors=tuple(tenors[by_length]),
        spreads=spreads,
        stale=stale,
        recovery=_recoveries(quotes["recovery"].to_numpy(), row, curve, len(dates), fallback),
        first_row=np.where(quoted.any(axis=0), quoted.argmax(axis=0), len(dates)),
        ratings=rating_history(inputs.ratings, settings.ratings.split),
    )


def _groups(labels: pd.Series) -> Labels:
    """One spelling for labels that differ only in case, spacing or a closing full stop."""
    text = labels.astype("str").fillna("").reset_index(drop=True)
    folded = text.str.casefold().str.replace(r"\s+|\.$", "", regex=True)
    spellings: Labels = text.groupby(folded).transform("min").to_numpy(object)
    return spellings


def _number(column: pd.Series) -> tuple[Ints, Labels]:
    """Each row's index among the sorted distinct values, and those values."""
    codes, values = pd.factorize(column)
    labels, rank = np.unique(np.asarray(values, dtype=object), return_inverse=True)
    return rank[codes], labels


def _number_curves(quotes: pd.DataFrame) -> tuple[Ints, pd.DataFrame]:
    names = ("entity", "currency", "seniority")
    codes, labels = zip(*(_number(quotes[name]) for name in names), strict=True)
    shape = tuple(len(values) for values in labels)
    curve, present = pd.factorize(np.ravel_multi_index(codes, shape), sort=True)
    parts = zip(names, labels, np.unravel_index(present, shape), strict=True)
    return curve, pd.DataFrame({name: values[index] for name, values, index in parts})


def _is_stale(flags: pd.Series) -> Bools:
    codes, values = pd.factorize(flags)
    # A missing value has the code -1, which picks the last entry.
    stale: Bools = np.array([*("stale" in value.split(",") for value in values), False])[codes]
    return stale


def _recoveries(quoted: Floats, row: Ints, curve: Ints, dates: int, fallback: Floats) -> Floats:
    table = np.full((dates, len(fallback)), np.nan)
    given = ~np.isnan(quoted)
    # The lowest, where a curve's tenors disagree, so that the order of rows cannot matter.
    np.fmin.at(table, (row[given], curve[given]), quoted[given])
    latest = pd.DataFrame(table).ffill().to_numpy()
    return np.where(np.isnan(latest), fallback, latest)
