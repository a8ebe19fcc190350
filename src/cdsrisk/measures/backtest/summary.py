"""The statistical tests of each series of observations."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cdsrisk import backtesting
from cdsrisk.arrays import Bools, Dates, Floats
from cdsrisk.measures.results import Results
from cdsrisk.schemas.backtests import BACKTEST_SUMMARY
from cdsrisk.schemas.flags import flag_text
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings import Settings

_SERIES = ["scope", "name", "currency", "horizon", "confidence", "method"]
_NO_PERIODS = "no method has a complete period with positions in the range of dates"


@dataclass(frozen=True, eq=False)
class _Series:
    """The periods that can be tested, oldest first."""

    confidence: float
    dates: Dates
    pnl: Floats
    var: Floats
    es: Floats
    hits: Bools


def summarise(
    observations: pd.DataFrame, as_of: np.datetime64, settings: Settings, span: str = "rolling"
) -> Results:
    if not len(observations):
        cause = (
            "`backtest.periods` is 0" if span == "rolling" and not settings.backtest.periods else _NO_PERIODS
        )
        notice = Notice(BACKTEST_SUMMARY.name, f"There is no backtest, because {cause}.")
        return Results({BACKTEST_SUMMARY: BACKTEST_SUMMARY.empty()}, (notice,))
    starts, ends, pnl, var, es = (
        observations[name].to_numpy() for name in ("forecast_date", "end_date", "pnl", "var", "es")
    )
    hits = observations["exceedance"].to_numpy(bool, na_value=False)
    tested, holiday = ((observations["status"] == status).to_numpy(bool) for status in ("ok", "holiday"))
    unseen = np.nan_to_num(observations["excluded_pnl"].to_numpy()) + np.where(tested, 0, np.nan_to_num(pnl))
    excluded, (flags, texts) = (
        observations["excluded_notional"].to_numpy(),
        pd.factorize(observations["flags"]),
    )
    groups = observations.groupby(_SERIES, observed=True).indices

    def series(key: tuple[Any, ...]) -> _Series:
        rows = groups[key][tested[groups[key]]]
        rows = rows[np.argsort(starts[rows])]
        return _Series(key[-2], starts[rows], pnl[rows], var[rows], es[rows], hits[rows])

    records = []
    for key, rows in sorted(groups.items()):
        record = dict(zip(_SERIES, key, strict=True)) | _tests(own := series(key))
        record |= {"first_date": starts[rows].min(), "last_date": ends[rows].max()}
        record["missing"] = int((~tested[rows] & ~holiday[rows]).sum())
        own_flags = (flag for text in np.unique(flags[rows[tested[rows]]]) for flag in texts[text].split(","))
        record |= {
            "incomplete_periods": int((tested[rows] & (excluded[rows] > 0)).sum()),
            "excluded_notional": excluded[rows].max(),
            "untested_pnl": math.fsum(unseen[rows]),
            "worst_untested_loss": max(0.0, -unseen[rows].min()),
            "flags": flag_text(own_flags),
        }
        if (baseline := (*key[:-1], "historical")) in groups:
            record["relative_loss"] = _relative_loss(own, series(baseline))
        records.append(record)
    frame = pd.DataFrame(records).assign(as_of=as_of, span=span)
    return Results({BACKTEST_SUMMARY: BACKTEST_SUMMARY.conform(frame)})


def _tests(series: _Series) -> dict[str, Any]:
    hits, confidence = series.hits, series.confidence
    counts = {
        "observations": len(hits),
        "exceedances": int(hits.sum()),
        "expected_exceedances": len(hits) * (1 - confidence),
    }
    if not len(hits):
        return counts | {"status": "no_observations", "untested": "every test needs observations"}
    verdicts = {
        "binomial": backtesting.binomial(hits, confidence),
        "kupiec": backtesting.kupiec(hits, confidence),
        "first_failure": backtesting.first_failure(hits, confidence),
        "independence": backtesting.independence(hits),
        "conditional_coverage": backtesting.conditional_coverage(hits, confidence),
        "duration": backtesting.duration(hits),
        "dynamic_quantile": backtesting.dynamic_quantile(hits, series.var, confidence),
        "acerbi_szekely": backtesting.acerbi_szekely(series.pnl, series.var, series.es, confidence),
        "mcneil_frey": backtesting.mcneil_frey(series.pnl, series.var, series.es),
    }
    light = backtesting.traffic_light(hits, confidence)
    return {
        **counts,
        **{f"{name}_p": verdict.p_value for name, verdict in verdicts.items()},
        "exceedance_rate": hits.mean(),
        "traffic_light": light.zone,
        "amber_from": light.amber_from,
        "red_from": light.red_from,
        "acerbi_szekely_z": verdicts["acerbi_szekely"].statistic,
        "quantile_loss": backtesting.quantile_loss(series.pnl, series.var, confidence),
        "status": "ok",
        "untested": "; ".join(f"{name} needs {v.needs}" for name, v in verdicts.items() if v.needs),
    }


def _relative_loss(series: _Series, baseline: _Series) -> float:
    _, ours, theirs = np.intersect1d(series.dates, baseline.dates, assume_unique=True, return_indices=True)
    loss, base = (
        backtesting.quantile_loss(s.pnl[rows], s.var[rows], s.confidence)
        for s, rows in ((series, ours), (baseline, theirs))
    )
    return loss / base if base > 0 else np.nan
