"""The figures that the settings limit, each against its limit."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cdsrisk.arrays import Bools, Floats, Labels
from cdsrisk.measures.results import Results
from cdsrisk.measures.stakes import BASKET, Groups, Stakes
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.desk import LIMITS
from cdsrisk.schemas.grades import GRADES, grade_of
from cdsrisk.schemas.groups import group_key
from cdsrisk.schemas.notice import Notice, listed
from cdsrisk.settings import Settings
from cdsrisk.settings.limits import EVERY, Limit
from cdsrisk.settings.var import Var

Uses: TypeAlias = dict[str, Any]
"""Columns of `limits`, as arrays or as one value for all rows. `name`, `currency` and `used` are arrays."""
VarColumns: TypeAlias = Mapping[str, NDArray[Any]]
"""Rows of `var`, as an array for each column."""

_WORDS = {"var": "VaR", "es": "ES", "cs01": "CS01"}
_NOTHING: Uses = {name: np.empty(0, dtype=object) for name in ("name", "currency", "status")} | {
    "used": np.empty(0)
}


def limit_use(var: pd.DataFrame, settings: Settings, stakes: Stakes | None = None) -> Results:
    """For one flow's `var` rows of a date, and the daily flow's stakes. The other flow checks the rest."""
    frames, notices = [], list[Notice]()
    flows = {method == "creditmetrics" for method in var["method"].unique()}
    limited = var[var["scope"].isin([figure_of(limit, settings.var)["scope"] for limit in settings.limits])]
    figures = {name: limited[name].to_numpy() for name in limited}
    for limit in settings.limits:
        method = figure_of(limit, settings.var).get("method")
        if limit.is_on_var and (method == "creditmetrics") not in flows and method in settings.var.methods:
            continue
        if not limit.is_on_var and stakes is None:
            continue
        uses = uses_of(limit, figures, stakes, settings)
        notices += _notices(limit, uses, settings.var)
        if is_checked(uses):
            used = uses["used"]
            breached = pd.array(used > limit.most, dtype="boolean")
            breached[np.isnan(used)] = pd.NA
            columns = {"limit": limit.most, "utilisation": used / limit.most, "breached": breached}
            frames.append(LIMITS.conform(pd.DataFrame(uses | columns).assign(net_assets=limit.net_assets)))
    rows = (
        pd.concat(frames).drop_duplicates(list(LIMITS.key), ignore_index=True) if frames else LIMITS.empty()
    )
    return Results({LIMITS: rows}, tuple(notices))


def uses_of(limit: Limit, var: VarColumns, stakes: Stakes | None, settings: Settings) -> Uses:
    """The figures that a limit matches."""
    figure = figure_of(limit, settings.var)
    found = _var_uses(limit, var, figure) if limit.is_on_var or stakes is None else _stake_uses(limit, stakes)
    if limit.currency:
        kept = found["currency"] == limit.currency
        found = {name: v[kept] if isinstance(v, np.ndarray) else v for name, v in found.items()}
    return figure | found


def is_checked(uses: Uses) -> bool:
    """One amount cannot limit figures in several currencies."""
    return len(set(uses["currency"])) == 1


def figure_of(limit: Limit, options: Var) -> Uses:
    """The columns that say what is limited, but for the name."""
    figure: Uses = {
        "scope": limit.group or (TOTAL if limit.book == TOTAL else "book"),
        "measure": limit.measure,
    }
    if limit.group and limit.book != TOTAL:
        figure["book"] = limit.book
    if limit.is_on_var:
        method = figure["method"] = limit.method or options.headline_method
        figure["horizon"] = limit.horizon or ("1W" if method == "creditmetrics" else options.shortest_horizon)
        figure["confidence"] = limit.confidence or max(options.confidence)
    return figure


def _var_uses(limit: Limit, var: VarColumns, figure: Uses) -> Uses:
    chosen = np.all(
        [var[name] == figure[name] for name in ("scope", "method", "horizon", "confidence")], axis=0
    )
    if _subject(limit) == EVERY:
        chosen &= var["status"] != "defaulted"
    names = var["name"][chosen]
    rows = np.flatnonzero(chosen)[_matches(names, _subject(limit)) if limit.group else names == limit.book]
    described = {name: var[name][rows] for name in ("as_of", "name", "currency", "status", "flags")}
    return described | {"used": var[limit.measure][rows].astype(np.float64)}


def _stake_uses(limit: Limit, stakes: Stakes) -> Uses:
    labels, subject = stakes.labels, _subject(limit)
    in_book = np.full(len(stakes.gross), True) if limit.book == TOTAL else labels["book"] == limit.book
    names = labels[limit.group] if limit.group else np.full(len(in_book), limit.book, dtype=object)
    if limit.group == "rating" and subject in (EVERY, *GRADES):
        codes, notches = pd.factorize(names)
        names = np.array([grade_of(notch) for notch in notches], dtype=object)[codes]
    # After its credit event a contract has no spread or default risk left.
    chosen = in_book & _matches(names, subject) & (labels["status"] != "defaulted")
    if not chosen.any():
        return _unused(limit, stakes) if in_book.any() or limit.book == TOTAL else _NOTHING
    groups = stakes.grouped(chosen, names)
    found = (
        _stress_loss(limit, groups) if limit.measure == "stress_loss" else _size(limit, groups, chosen, names)
    )
    if not found:
        return _NOTHING
    del found["excluded_notional"]
    if limit.entity == EVERY and limit.measure != "jump_to_default":
        found["used"] = found["used"] / stakes.pool_size[groups.first]
    found |= {"name": names[groups.first], "currency": labels["currency"][groups.first]}
    kept = (found["status"] != BASKET) | (subject != EVERY)
    return {name: values[kept] for name, values in found.items()} | {"as_of": stakes.as_of}


def _size(limit: Limit, groups: Groups, chosen: Bools, names: Labels) -> Uses:
    stakes = groups.stakes
    amounts = stakes.figures[limit.measure]
    used = np.abs(groups.sums(amounts))
    if limit.measure == "jump_to_default":
        defaults = 1 if limit.entity else stakes.pool_size
        # A gain on one entity's default is no cover for the loss on another's.
        entities, losses = stakes.grouped(chosen, names, stakes.labels["entity"]), np.zeros(len(amounts))
        losses[entities.first] = np.maximum(-entities.add(amounts * defaults), 0)
        used = np.where(np.isnan(used), np.nan, groups.add(losses))
    return {"used": used, **groups.coverage(~np.isnan(amounts))}


def _stress_loss(limit: Limit, groups: Groups) -> Uses:
    """Under the scenario that the limit names, else under each row's worst."""
    pnl: dict[str, Floats] = {
        figure[1]: amounts
        for figure, amounts in groups.stakes.figures.items()
        if figure[0] == ("leg" if limit.group else "whole") and limit.scenario in (None, figure[1])
    }
    if not pnl:
        return {}
    sums = np.array([groups.sums(amounts) for amounts in pnl.values()])
    worst = np.nan_to_num(sums, nan=np.inf).argmin(axis=0)
    has_figure = np.zeros(len(groups.stakes.gross), dtype=bool)
    has_figure[groups.entries] = ~np.isnan(np.array(list(pnl.values()))[worst[groups.group], groups.entries])
    return {
        "used": np.maximum(-sums[worst, np.arange(len(worst))], 0) + 0.0,
        "scenario": np.array(list(pnl), dtype=object)[worst],
        **groups.coverage(has_figure),
    }


def _unused(limit: Limit, stakes: Stakes) -> Uses:
    """A limit on something that the inputs know, and the book does not hold, is not used at all."""
    name: str | None = _subject(limit)
    if limit.group in stakes.known:
        name = stakes.known[str(limit.group)].get(group_key(_subject(limit)))
    if name in (None, EVERY):
        return _NOTHING
    text = {"name": name, "currency": limit.currency or stakes.currency, "status": "ok", "flags": ""}
    row = {column: np.array([value], dtype=object) for column, value in text.items()}
    return row | {"as_of": stakes.as_of, "used": np.zeros(1), "scenario": limit.scenario}


def _subject(limit: Limit) -> str:
    return str(getattr(limit, limit.group or "book"))


def _matches(names: Labels, wanted: str) -> Bools:
    """Whatever the case and spacing. A rating's sign is part of its name."""
    if wanted == EVERY:
        return np.asarray(names != "")
    exact: Bools = names == wanted
    if exact.any():
        return exact
    codes, distinct = pd.factorize(names)
    found: Bools = np.array([group_key(name) == group_key(wanted) for name in distinct], dtype=bool)[codes]
    return found


def _notices(limit: Limit, uses: Uses, options: Var) -> Iterator[Notice]:
    what, names, used = _description(limit, options), uses["name"], uses["used"]
    if not is_checked(uses):
        message = f"{what} matches {len(used)} figures, so it is not checked. {_remedy(limit, len(used))}."
        yield Notice(LIMITS.name, message, "warning")
        return
    every = _subject(limit) == EVERY
    if (over := used > limit.most).any():
        amounts = f"{used[over].max():,.0f} against {limit.most:,.0f} {uses['currency'][0]}"
        message = (
            f"{what} is breached" + (f" by {listed(names[over])}: up to " if every else ": ") + f"{amounts}."
        )
        yield Notice(LIMITS.name, message, "warning", "breached")
    for status in sorted(set(uses["status"][np.isnan(used)])):
        those = names[np.isnan(used) & (uses["status"] == status)]
        message = f"{what} is not checked{f' for {listed(those)}' if every else ''}: {status}."
        # Of a limit on every entity, it is no news that a name without figures has none.
        told = (status, frozenset(those)) if limit.entity == EVERY else ("", frozenset[str]())
        yield Notice(LIMITS.name, message, "warning", *told)


def _description(limit: Limit, options: Var) -> str:
    subject, figure = _subject(limit), figure_of(limit, options)
    whose = f"each {limit.group}" if subject == EVERY else repr(subject)
    text = f"The {_WORDS.get(limit.measure, limit.measure.replace('_', '-'))} limit of {whose}"
    if "book" in figure:
        text += f" in {limit.book!r}"
    if limit.is_on_var:
        text += f" ({figure['method']}, {figure['horizon']}, {100 * figure['confidence']:g}%)"
    return text + (f" ({limit.scenario})" if limit.scenario else "")


def _remedy(limit: Limit, matched: int) -> str:
    if matched:
        return "Give it a `currency`"
    checks = ["the book is held"]
    by_member = limit.group == "entity" and not limit.is_on_var
    if limit.group:
        checks.append(f"the inputs have this {limit.group}" + " (an index counts as its members)" * by_member)
    if limit.is_on_var:
        checks.append(
            "`[var]` has these" + (", with `group_by`" if limit.group not in (None, "entity") else "")
        )
    if limit.measure == "stress_loss":
        checks.append("`[stress]` has " + ("this scenario" if limit.scenario else "a replay or a shock"))
    return "Check that " + " and ".join(checks)
