"""A generated market of rated names with five positions on each, for the exposure and capital benchmarks."""

import numpy as np
import pandas as pd

from cdsrisk.market.history import History, build_history
from cdsrisk.market.inputs import Inputs
from cdsrisk.schemas.grades import GRADES
from cdsrisk.schemas.inputs import ENTITIES, POSITIONS, QUOTES, RATINGS
from cdsrisk.settings import Settings

POSITIONS_A_NAME, BOOKS, DEALERS, DAYS = 5, 10, 12, 502
TENORS = {"6M": 0.5, "1Y": 1, "2Y": 2, "3Y": 3, "4Y": 4, "5Y": 5, "7Y": 7, "10Y": 10}
LEVELS_BP = np.array([25, 40, 60, 110, 250, 450, 1000])
SECTORS = ["Government", "Financials", "Energy", "Consumer Goods", "Technology", "Utilities"]
AS_OF = np.datetime64("2025-06-27")


def rated_book(count: int, settings: Settings, days: int = DAYS) -> History:
    rng, size = np.random.default_rng(0), POSITIONS_A_NAME * count
    names = np.array([f"Name {n:05}" for n in range(count)])
    grade = rng.choice(len(GRADES), count, p=[0.02, 0.08, 0.25, 0.35, 0.17, 0.1, 0.03])
    grade[:DEALERS] = GRADES.index("A")
    dates = np.busday_offset(AS_OF, np.arange(1 - days, 1))
    walk = np.cumsum(0.01 * (rng.standard_t(4, (days, 1)) + rng.standard_t(4, (days, count))), axis=0)
    level = LEVELS_BP[grade] * rng.lognormal(0, 0.25, count) * np.exp(walk - walk[-1])
    spreads = level[..., None] * (np.array(list(TENORS.values())) / 5) ** 0.2
    day, name, tenor = np.indices(spreads.shape, dtype=np.int32).reshape(3, -1)
    constant = {"currency": "USD", "seniority": "senior", "flags": "", "source_file": "generated"}
    quotes = {
        "date": dates[day],
        "entity": pd.Categorical.from_codes(name, names),
        "tenor": pd.Categorical.from_codes(tenor, list(TENORS)),
        "spread_bp": spreads.ravel(),
        **{column: pd.Categorical.from_codes(0 * day, [text]) for column, text in constant.items()},
    }
    ratings = {"date": dates[0], "entity": names, "agency": "S&P"}
    ratings |= dict.fromkeys(("rating", "notch", "grade"), np.array(GRADES)[grade])
    quarters = np.datetime64("2025-09") + 3 * rng.integers(0, 40, size)
    positions = {
        "position_id": [f"P{n:06}" for n in range(size)],
        "entity": names[rng.integers(DEALERS, count, size)],
        "side": rng.choice(["buy", "sell"], size),
        "notional": 1e6 * rng.integers(1, 21, size),
        "coupon_bp": rng.choice([100, 500], size),
        "maturity": quarters.astype("datetime64[D]") + 19,
        "counterparty": names[rng.integers(0, DEALERS, size)],
        "book": [f"Book {n}" for n in rng.integers(0, BOOKS, size)],
    }
    entities = {"entity": names, "sector": rng.choice(SECTORS, count)}
    tables = {QUOTES: quotes, RATINGS: ratings, POSITIONS: positions, ENTITIES: entities}
    source = {"source_file": "generated", "source_row": 0}
    frames = {table.name: table.conform(pd.DataFrame(source | rows)) for table, rows in tables.items()}
    return build_history(Inputs(**frames), settings)
