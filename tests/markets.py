"""Small made-up markets, built without files."""

import numpy as np
import pandas as pd

from cdsrisk.market.history import build_history
from cdsrisk.market.inputs import Inputs
from cdsrisk.schemas.grades import grade_of
from cdsrisk.schemas.inputs import INPUT_TABLES
from cdsrisk.settings import Settings

TABLES = {table.name: table for table in INPUT_TABLES}
DEFAULTS = {"quotes": {"currency": "USD", "seniority": "senior"}, "ratings": {"agency": "S&P"}}


def settings_of(**sections):
    """With the interest rate stated, so that figures are not flagged for resting on the default."""
    return Settings.model_validate(sections | {"market": {"flat_rate": 0.03} | sections.get("market", {})})


def random_quotes(
    names=("Acme", "Borealis", "Cobalt"), tenors=("3Y", "5Y"), days=300, seed=0, end="2024-06-28"
):
    """Correlated fat-tailed random walks, each name wider than the one before."""
    rng = np.random.default_rng(seed)
    dates = pd.bdate_range(end=end, periods=days)
    market = rng.standard_t(4, days)
    frames = []
    for n, name in enumerate(names):
        level = 0.015 * np.cumsum(market + rng.standard_t(4, days))
        for t, tenor in enumerate(tenors):
            spread = 60 * (1 + n % 5) * 1.2**t * np.exp(level + 0.004 * rng.standard_normal(days))
            frames.append(pd.DataFrame({"date": dates, "entity": name, "tenor": tenor, "spread_bp": spread}))
    return pd.concat(frames, ignore_index=True)


def tidy(kind, rows):
    """Plain-form rows (a frame, or a list of dicts) as the validated table."""
    frame = pd.DataFrame(rows).reset_index(drop=True)
    extra = {"source_file": f"{kind}/test.csv", "source_row": frame.index + 2, **DEFAULTS.get(kind, {})}
    if kind == "ratings":
        notch = frame["rating"].replace(["SD", "RD", "LD"], "D")
        extra |= {"notch": notch, "grade": notch.map(grade_of)}
    return TABLES[kind].conform(frame.assign(**{k: v for k, v in extra.items() if k not in frame}))


def history_of(quotes, settings=None, currency="USD", **others):
    frames = {kind: tidy(kind, rows) for kind, rows in {"quotes": quotes, **others}.items()}
    return build_history(Inputs(**frames, currency=currency), settings or Settings())
