"""VaR and ES against the limits in the settings."""

from typing import Any

import pandas as pd

from cdsrisk.measures.results import Results
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.desk import LIMITS
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings import Settings
from cdsrisk.settings.limits import Limit
from cdsrisk.settings.var import Var


def limit_use(var: pd.DataFrame, settings: Settings) -> Results:
    """For the `var` rows of one flow on one date. The other flow's limits are left to it."""
    rows: list[dict[str, Any]] = []
    notices = []
    flows = {method == "creditmetrics" for method in var["method"].unique()}
    for limit in settings.limits:
        key = _key(limit, settings.var)
        if (key["method"] == "creditmetrics") not in flows and key["method"] in settings.var.methods:
            continue
        found = var[(var[list(key)] == pd.Series(key)).all(axis=1)]
        if limit.currency:
            found = found[found["currency"] == limit.currency]
        what = "The {measure} limit of {name!r} ({method}, {horizon}, {level:g}%)".format(
            **key, measure="ES" if limit.measure == "es" else "VaR", level=100 * key["confidence"]
        )
        if len(found) != 1:
            remedy = (
                "Give it a `currency`" if len(found) else "Check that the book is held and `[var]` has these"
            )
            message = f"{what} matches {len(found)} figures, so it is not checked. {remedy}."
            notices.append(Notice(LIMITS.name, message, "warning"))
            continue
        rows.append(row := _use(limit, key, found.iloc[0]))
        if row["breached"]:
            message = f"{what} is breached: {row['used']:,.0f} against {limit.most:,.0f} {row['currency']}."
            notices.append(Notice(LIMITS.name, message, "warning", "breached"))
        elif row["breached"] is None:
            notices.append(Notice(LIMITS.name, f"{what} is not checked: {row['status']}.", "warning"))
    frame = LIMITS.conform(pd.DataFrame(rows)).drop_duplicates(ignore_index=True)
    return Results({LIMITS: frame}, tuple(notices))


def _key(limit: Limit, options: Var) -> dict[str, Any]:
    method = limit.method or options.headline_method
    return {
        "scope": TOTAL if limit.book == TOTAL else "book",
        "name": limit.book,
        "method": method,
        "horizon": limit.horizon or ("1W" if method == "creditmetrics" else options.shortest_horizon),
        "confidence": limit.confidence or max(options.confidence),
    }


def _use(limit: Limit, key: dict[str, Any], figure: pd.Series) -> dict[str, Any]:
    used = figure[limit.measure]
    return {
        **key,
        **figure[["as_of", "currency", "status", "flags"]],
        "measure": limit.measure,
        "limit": limit.most,
        "used": used,
        "utilisation": used / limit.most,
        "breached": None if pd.isna(used) else bool(used > limit.most),
    }
