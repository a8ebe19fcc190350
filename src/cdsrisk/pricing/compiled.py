"""How the pricing kernels are compiled and cached."""

import hashlib
import inspect
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., object])

_INNER: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. It is cached as a part of its callers."""
    return cast(Function, njit(**_INNER)(function))


def summing(function: Function) -> Function:
    """As `inner`, for a function whose sums may be taken in any order, and so in SIMD lanes."""
    return cast(Function, njit(fastmath={"reassoc"}, **_INNER)(function))


def inlined(function: Function) -> Function:
    """Compile a function into the loops that call it."""
    return cast(Function, njit(forceinline=True, **_INNER)(function))


def kernel(*sources: ModuleType) -> Callable[[Function], Function]:
    """Compile a function that Python calls, and which takes in code or constants from other modules.

    numba checks its cache against the function's own file alone, so after an upgrade it could run the old
    code of the others. It names the cache after the function, hence their digest in the name.
    """
    digest = hashlib.sha256("".join(map(inspect.getsource, sources)).encode()).hexdigest()[:12]

    def compile_function(function: Function) -> Function:
        function.__qualname__ += f"_{digest}"
        return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))

    return compile_function
