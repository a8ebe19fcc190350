"""Work that is done once for a history, however many dates are then asked of it."""

from collections.abc import Callable
from typing import TypeVar
from weakref import WeakKeyDictionary

from cdsrisk.market.history import History

Prepared = TypeVar("Prepared")


def per_history(prepare: Callable[[History], Prepared]) -> Callable[[History], Prepared]:
    """Remember the result for as long as the history lives. The result must not refer to the history."""
    results: WeakKeyDictionary[History, Prepared] = WeakKeyDictionary()

    def remembered(history: History) -> Prepared:
        if history not in results:
            results[history] = prepare(history)
        return results[history]

    return remembered
