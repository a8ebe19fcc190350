"""How heavy work is spread over cores or machines.

Work is cut into chunks that depend on the problem alone, never on the number of workers, and results come
back in order. Figures are therefore the same under every mapper.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain, islice
from typing import Protocol, TypeVar

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")


class Mapper(Protocol):
    """Like the built-in `map`. The function and the chunks must pickle, since they may leave the process."""

    def __call__(
        self, function: Callable[[Chunk], Result], chunks: Iterable[Chunk], /
    ) -> Iterator[Result]: ...


@dataclass(frozen=True)
class Threads:
    """A mapper for work that releases the GIL. It draws chunks lazily, so few are in memory at once."""

    count: int | None = None
    """How many threads; by default one for each core that the process may use."""

    def __call__(self, function: Callable[[Chunk], Result], chunks: Iterable[Chunk], /) -> Iterator[Result]:
        count = self.count or usable_cores()
        rest = iter(chunks)
        head = list(islice(rest, 2))
        if count == 1 or len(head) < 2:
            yield from map(function, chain(head, rest))
            return
        with ThreadPoolExecutor(count) as pool:
            pending: deque[Future[Result]] = deque()
            for chunk in chain(head, rest):
                pending.append(pool.submit(function, chunk))
                if len(pending) > 2 * count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()


ALL_CORES = Threads()
SERIAL = Threads(1)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
