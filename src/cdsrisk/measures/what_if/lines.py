"""The lines of a what-if's answer: each figure before and after."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from cdsrisk.arrays import Labels, repeated
from cdsrisk.book.groups import UNASSIGNED
from cdsrisk.measures.limits import Uses, VarColumns, figure_of, is_checked, uses_of
from cdsrisk.measures.stakes import BASKET, Stakes
from cdsrisk.measures.what_if.market_var import Figures
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.desk import GROUPS
from cdsrisk.schemas.grades import grade_of
from cdsrisk.settings import Settings
from cdsrisk.settings.limits import EVERY
from cdsrisk.settings.var import Var

_SCOPES = (TOTAL, "book", "sector", "rating", "region", "entity", "position")
_COLUMNS = [
    "scope",
    "name",
    "measure",
    "method",
    "horizon",
    "confidence",
    "before",
    "after",
    "currency",
    "limit",
]
_VAR = ["scope", "name", "currency", "method", "horizon", "confidence", "var", "es"]
_VAR += ["as_of", "status", "flags"]


class Line(NamedTuple):
    scope: str
    name: str
    currency: str | None
    measure: str
    before: float
    after: float
    method: str | None = None
    horizon: str | None = None
    confidence: float = np.nan
    limit: float = np.nan


class Side(NamedTuple):
    """The book without the trades, or with them."""

    var: Figures
    stakes: Stakes


def as_frame(lines: Iterable[Line], after: Stakes) -> pd.DataFrame:
    """The figures from the total down, and then the limits. There are rows for books only if one is named."""
    named = (after.labels["book"][after.labels["status"] != BASKET] != UNASSIGNED).any()
    kept = [line for line in lines if named or line.scope != "book" or line.limit > 0]
    kept.sort(key=lambda line: (line.limit > 0, _SCOPES.index(line.scope), line.name))
    columns = dict(zip(Line._fields, zip(*kept, strict=True), strict=True))
    kinds = dict.fromkeys(("confidence", "before", "after", "limit"), "float64")
    return pd.DataFrame({name: pd.Series(columns[name], dtype=kinds.get(name, "str")) for name in _COLUMNS})


def var_lines(before: Figures, after: Figures, options: Var) -> Iterator[Line]:
    for key, risk in after.items():
        scope, name, currency, method, horizon = key
        if horizon in options.horizons or method == "creditmetrics":
            old = before.get(key, np.zeros(risk.shape))
            for level, was, now in zip(options.confidence, old.tolist(), risk.tolist(), strict=True):
                yield Line(scope, name, currency, "var", was[0], now[0], method, horizon, level)
                yield Line(scope, name, currency, "es", was[1], now[1], method, horizon, level)


def sum_lines(stakes: Stakes, added: Stakes, options: Var) -> Iterator[Line]:
    """`stakes` end with the entries of `added`. Only the entities that those touch have lines."""
    is_held = np.arange(len(stakes.gross)) < len(stakes.gross) - len(added.gross)
    counted, entities = stakes.labels["status"] != BASKET, set(added.labels["entity"])
    for scope in (TOTAL, "book", *options.group_by, "entity"):
        names = _group_names(stakes, scope)
        shown = np.array([name in entities for name in names.tolist()]) if scope == "entity" else True
        groups = stakes.grouped(counted & shown, names)
        for measure in ("cs01", "jump_to_default", "net_notional"):
            now = groups.sums(stakes.figures[measure])
            was = np.where(
                np.isnan(now), np.nan, groups.add(stakes.figures[measure] * is_held).round(7) + 0.0
            )
            for entry, before, after in zip(groups.first, was, now, strict=True):
                yield Line(scope, names[entry], stakes.labels["currency"][entry], measure, before, after)


def limit_lines(
    sides: Iterable[Side], added: Stakes, traded: Collection[str], settings: Settings
) -> Iterator[Line]:
    """Of a limit on every entity or group, only the rows that the trades touch, or the `traded` names."""
    tables = [(_var_columns(side, settings.var), side.stakes) for side in sides]
    touched = set(traded).union(*(_group_names(added, scope) for scope in GROUPS))
    for limit in settings.limits:
        figure, subject = figure_of(limit, settings.var), getattr(limit, limit.group or "book")
        before, after = (uses_of(limit, var, stakes, settings) for var, stakes in tables)
        rows = [(subject, limit.currency, np.nan, np.nan)]
        if is_checked(after):
            was = dict(zip(before["name"], before["used"], strict=True))
            rows = [
                (name, currency, was.get(name, 0.0), used)
                for name, currency, used in zip(after["name"], after["currency"], after["used"], strict=True)
                if subject != EVERY or name in touched
            ]
        terms: Uses = {"method": limit.scenario} | {
            n: figure[n] for n in ("method", "horizon", "confidence") if n in figure
        }
        for name, currency, old, new in rows:
            shown, measure = f"{name} in {limit.book}" if "book" in figure else name, f"{limit.measure}_limit"
            line = Line(figure["scope"], shown, currency, measure, old / limit.most, new / limit.most)
            yield line._replace(limit=limit.most, **terms)


def _group_names(stakes: Stakes, scope: str) -> Labels:
    """As the scopes of `var` name them."""
    if scope == TOTAL:
        return repeated(TOTAL, len(stakes.gross))
    codes, labels = pd.factorize(stakes.labels[scope])
    names = [grade_of(label) if scope == "rating" else label or UNASSIGNED for label in labels]
    return np.asarray(np.array(names, dtype=object)[codes])


def _var_columns(side: Side, options: Var) -> VarColumns:
    rows = [
        (*key, level, *pair)
        for key, risk in side.var.items()
        for level, pair in zip(options.confidence, risk.tolist(), strict=True)
    ]
    table = np.array([(*row, side.stakes.as_of, "ok", "") for row in rows], dtype=object)
    return dict(zip(_VAR, table.reshape(-1, len(_VAR)).T, strict=True))
