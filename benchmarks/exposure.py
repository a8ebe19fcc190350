"""Exposure profiles for 10,000 positions against the same book's historical VaR.

Both start from the same priced book, end with their tables, and use all cores. The VaR is at its cheapest:
one horizon, by full revaluation over 500 days. The last line is the profiles' time over the VaR's, and the
aim is 1 or less. Counterparty risk on every position is timed too, for information.
"""

import time
from collections.abc import Callable

import numpy as np
import pandas as pd

from cdsrisk.book.holdings import build_book
from cdsrisk.market.history import History, build_history
from cdsrisk.market.inputs import Inputs
from cdsrisk.measures.exposure import counterparty_risk, exposure_profiles
from cdsrisk.measures.market_var import market_var
from cdsrisk.measures.results import Results
from cdsrisk.parallel import usable_cores
from cdsrisk.schemas.grades import GRADES
from cdsrisk.schemas.inputs import POSITIONS, QUOTES, RATINGS
from cdsrisk.settings import Settings

NAMES, DEALERS, DAYS, SIZE = 2_000, 12, 502, 10_000
TENORS = {"6M": 0.5, "1Y": 1, "2Y": 2, "3Y": 3, "4Y": 4, "5Y": 5, "7Y": 7, "10Y": 10}
LEVELS_BP = np.array([25, 40, 60, 110, 250, 450, 1000])
AS_OF = np.datetime64("2025-06-27")
SOURCE = {"source_file": "generated", "source_row": 0}


def generated_history(settings: Settings) -> History:
    rng = np.random.default_rng(0)
    names = np.array([f"Name {n:04}" for n in range(NAMES)])
    grade = rng.choice(len(GRADES), NAMES, p=[0.02, 0.08, 0.25, 0.35, 0.17, 0.1, 0.03])
    grade[:DEALERS] = GRADES.index("A")
    dates = np.busday_offset(AS_OF, np.arange(1 - DAYS, 1))
    walk = np.cumsum(0.01 * (rng.standard_t(4, (DAYS, 1)) + rng.standard_t(4, (DAYS, NAMES))), axis=0)
    level = LEVELS_BP[grade] * rng.lognormal(0, 0.25, NAMES) * np.exp(walk - walk[-1])
    spreads = level[..., None] * (np.array(list(TENORS.values())) / 5) ** 0.2
    day, name, tenor = np.indices(spreads.shape, dtype=np.int16).reshape(3, -1)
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
    quarters = np.datetime64("2025-09") + 3 * rng.integers(0, 40, SIZE)
    positions = {
        "position_id": [f"P{n:05}" for n in range(SIZE)],
        "entity": names[rng.integers(DEALERS, NAMES, SIZE)],
        "side": rng.choice(["buy", "sell"], SIZE),
        "notional": 1e6 * rng.integers(1, 21, SIZE),
        "coupon_bp": rng.choice([100, 500], SIZE),
        "maturity": quarters.astype("datetime64[D]") + 19,
        "counterparty": names[rng.integers(0, DEALERS, SIZE)],
    }
    tables = {QUOTES: quotes, RATINGS: ratings, POSITIONS: positions}
    frames = {table.name: table.conform(pd.DataFrame(SOURCE | rows)) for table, rows in tables.items()}
    return build_history(Inputs(**frames), settings)


def main() -> None:
    settings = Settings.model_validate({"var": {"methods": ["historical"], "horizons": ["1D"]}})
    history = generated_history(settings)
    book = build_book(history, AS_OF, settings)

    def seconds(label: str, measure: Callable[..., Results], table: str, repeats: int) -> float:
        """The best of the repeats, so that compiling does not count."""
        times = []
        for _ in range(repeats):
            wall, cpu = time.perf_counter(), time.process_time()
            results = measure(history, book, settings)
            times.append((time.perf_counter() - wall, time.process_time() - cpu))
        rows = next(frame for declared, frame in results.tables.items() if declared.name == table)
        (wall, cpu), done = min(times), (rows["status"] == "ok").sum()
        print(f"{label}: {wall:.2f} s ({cpu:.2f} s of CPU), {done:,} of {len(rows):,} rows ok")
        return wall

    print(f"{SIZE:,} positions of up to 10 years on {NAMES:,} names, {usable_cores()} cores")
    seconds("counterparty risk", counterparty_risk, "counterparty_risk", repeats=2)
    peer = seconds("one-day historical VaR", market_var, "var", repeats=3)
    ours = seconds("exposure profiles", exposure_profiles, "exposure_profiles", repeats=3)
    print(f"ratio: {ours / peer:.2f}")


if __name__ == "__main__":
    main()
