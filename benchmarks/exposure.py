"""Exposure profiles for 10,000 positions against the same book's historical VaR.

Both start from the same priced book, end with their tables, and use all cores. The VaR is at its cheapest:
one horizon, by full revaluation over 500 days. The last line is the profiles' time over the VaR's, and the
aim is 1 or less. Counterparty risk on every position is timed too, for information.
"""

import time
from collections.abc import Callable

from rated_book import AS_OF, POSITIONS_A_NAME, rated_book

from cdsrisk.book.holdings import build_book
from cdsrisk.measures.exposure import counterparty_risk, exposure_profiles
from cdsrisk.measures.market_var import market_var
from cdsrisk.measures.results import Results
from cdsrisk.parallel import usable_cores
from cdsrisk.settings import Settings

NAMES = 2_000


def main() -> None:
    settings = Settings.model_validate({"var": {"methods": ["historical"], "horizons": ["1D"]}})
    history = rated_book(NAMES, settings)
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

    print(
        f"{POSITIONS_A_NAME * NAMES:,} positions of up to 10 years on {NAMES:,} names, {usable_cores()} cores"
    )
    seconds("counterparty risk", counterparty_risk, "counterparty_risk", repeats=2)
    peer = seconds("one-day historical VaR", market_var, "var", repeats=3)
    ours = seconds("exposure profiles", exposure_profiles, "exposure_profiles", repeats=3)
    print(f"ratio: {ours / peer:.2f}")


if __name__ == "__main__":
    main()
