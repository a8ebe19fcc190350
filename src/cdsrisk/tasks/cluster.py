"""Threads or Dask, behind one interface."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import Context, copy_context
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from cdsrisk.errors import SettingsError
from cdsrisk.market.history import History
from cdsrisk.measures.results import Results
from cdsrisk.parallel import SERIAL, Chunk, Mapper, Result, Threads, usable_cores
from cdsrisk.settings import Settings
from cdsrisk.tasks.step import as_task

Figures = Callable[[History, np.datetime64, Settings, Mapper], Results]

# Each task carries the whole history to its worker, so it should do several dates with it.
_DATES_PER_TASK = 5


@dataclass(frozen=True, eq=False)
class Dask:
    """A mapper that makes each chunk a Prefect task on a Dask cluster."""

    runner: Any
    context: Context
    """The flow's. Submitted from inside a task, a chunk would carry all of that task's arguments along."""

    def __call__(self, function: Callable[[Chunk], Result], chunks: Iterable[Chunk], /) -> Iterator[Result]:
        rest = iter(chunks)
        head = list(islice(rest, 2))
        if len(head) < 2:
            yield from map(function, head)
            return
        slots = max(sum(self.runner.client.nthreads().values()), 1)
        pending: deque[Any] = deque()
        for chunk in chain(head, rest):
            # A partial is opaque to Prefect, which would otherwise search the chunk for futures.
            pending.append(
                self.context.run(self.runner.submit, compute_chunk, {"work": partial(function, chunk)})
            )
            if len(pending) > 2 * slots:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


@as_task
def compute_chunk(work: Callable[[], Any]) -> Any:
    return work()


@contextmanager
def open_mapper(settings: Settings) -> Iterator[Mapper]:
    cluster, workers = settings.compute.cluster, settings.compute.workers
    if cluster == "threads":
        # The chunks fill the cores already, so BLAS's own threads would only spin beside them.
        with threadpool_limits(1, "blas"):
            yield Threads(workers)
        return
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise SettingsError(
            "`compute.cluster` needs the dask extra. Install cdsrisk with `[dask]`."
        ) from None
    local = {
        "n_workers": workers or usable_cores(),
        "threads_per_worker": 1,
        # Workers report their own shutdown as an error. A task's error still reaches the flow.
        "silence_logs": logging.CRITICAL,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        DaskTaskRunner(cluster_kwargs=local)
        if cluster == "dask"
        else DaskTaskRunner(address=cluster) as runner
    ):
        try:
            runner.client.wait_for_workers(1, timeout=120)
        except OSError as error:
            raise SettingsError(
                f"No Dask worker answers at `compute.cluster` = {cluster!r} ({error}). "
                'Start the cluster, or set it to "threads".'
            ) from None
        yield Dask(runner, copy_context())


def over_dates(
    figures: Figures, history: History, dates: Sequence[np.datetime64], settings: Settings, mapper: Mapper
) -> Iterator[Results]:
    """Each date's figures, in order. A cluster shares out many dates; else each date shares out its work."""
    if not isinstance(mapper, Dask) or len(dates) <= _DATES_PER_TASK:
        return (figures(history, date, settings, mapper) for date in dates)
    # The grid already holds the quotes, in far fewer bytes.
    light = replace(history, inputs=replace(history.inputs, quotes=history.inputs.quotes.iloc[:0]))
    batches = (dates[start : start + _DATES_PER_TASK] for start in range(0, len(dates), _DATES_PER_TASK))
    return chain.from_iterable(mapper(partial(_batch, figures, light, settings), batches))


def _batch(
    figures: Figures, history: History, settings: Settings, dates: Sequence[np.datetime64]
) -> list[Results]:
    return [figures(history, date, settings, SERIAL) for date in dates]
