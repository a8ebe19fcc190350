"""What the tasks have in common."""

import errno
import logging
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from prefect import Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.exceptions import MissingContextError
from prefect.utilities.annotations import opaque

from cdsrisk.errors import CdsRiskError

P = ParamSpec("P")
R = TypeVar("R")

_LASTING = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG, errno.ENOTDIR, errno.EISDIR, errno.EEXIST)


def as_task(function: Callable[P, R], **options: Any) -> Task[P, R]:
    """A task that neither hashes its arguments nor stores its result, since both are large."""
    made: Task[P, R] = task(name=_name(function), cache_policy=NO_CACHE, persist_result=False, **options)(
        function
    )
    return made


def step(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    """Calls run as a task. Prefect sees where each argument came from, but does not search it for futures."""
    run: Callable[..., R] = as_task(function, **options)

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        return run(*map(opaque, args), **{name: opaque(value) for name, value in kwargs.items()})

    return call


def storage_step(function: Callable[P, R]) -> Callable[P, R]:
    """A step that is tried again after a fault of the network or the file system that can pass."""
    return step(function, retries=3, retry_delay_seconds=[1, 5, 15], retry_condition_fn=_can_pass)


def is_storage_fault(error: BaseException) -> bool:
    # s3fs lets the errors of its transport through, and they are no OSErrors.
    return isinstance(error, OSError) or type(error).__module__.startswith(("botocore", "aiohttp"))


def logger() -> logging.Logger | logging.LoggerAdapter[logging.Logger]:
    try:
        return get_run_logger()
    except MissingContextError:
        return logging.getLogger("cdsrisk")


def _name(function: Callable[..., Any]) -> str:
    return function.__name__.strip("_").replace("_", "-")


def _can_pass(_task: Any, _run: Any, state: Any) -> bool:
    error = state.data
    if isinstance(error, CdsRiskError | PermissionError | FileNotFoundError):
        return False
    return is_storage_fault(error) and getattr(error, "errno", None) not in _LASTING
