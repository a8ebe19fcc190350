"""Standardised capital for 10,000 positions against their historical VaR, and its growth with names.

    python benchmarks/capital.py [--names 2000]

Both start from the same priced book and end with their tables, on one thread. The VaR is at its cheapest: one
horizon, by full revaluation over 500 days. Capital is then timed on four times the names and positions.
The last line is capital's time over the VaR's. Exits 1 if that is above 1, or if four times the size takes
over six times as long.
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial

from rated_book import AS_OF, BOOKS, POSITIONS_A_NAME, rated_book
from threadpoolctl import threadpool_limits

from cdsrisk.book.holdings import build_book
from cdsrisk.market.history import History
from cdsrisk.measures.capital import capital
from cdsrisk.measures.market_var import market_var
from cdsrisk.measures.results import Results
from cdsrisk.parallel import SERIAL
from cdsrisk.settings import Settings

SETTINGS = Settings.model_validate({"capital": {}, "var": {"methods": ["historical"], "horizons": ["1D"]}})


def main() -> int:
    parser = argparse.ArgumentParser()
    parser.add_argument("--names", type=int, default=2000)
    names = parser.parse_args().names
    threadpool_limits(1, "blas")
    history = rated_book(names, SETTINGS)
    peer, ours = seconds(partial(market_var, mapper=SERIAL), history), seconds(capital, history)
    larger = seconds(capital, rated_book(4 * names, SETTINGS, days=1))
    print(f"{POSITIONS_A_NAME * names:,} positions on {names:,} names in {BOOKS} books, in seconds of CPU")
    print(f"one-day historical VaR: {peer:.2f}")
    print(f"capital: {ours:.2f}")
    print(f"capital at four times the size: {larger:.2f}, or {larger / ours:.1f} times as long")
    print(f"ratio: {ours / peer:.2f}")
    return int(ours > peer or larger > 6 * ours)


def seconds(measure: Callable[..., Results], history: History) -> float:
    """The best of three, so that compiling does not count. Each has a new book, with nothing worked out."""
    times = []
    for _ in range(3):
        book, start = build_book(history, AS_OF, SETTINGS), time.process_time()
        measure(history, book, SETTINGS)
        times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    sys.exit(main())
