"""How the pricing kernels are compiled and cached."""

import hashlib
import inspect
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., object])


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. It is cached as a part of its callers."""
    options: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(**options)(function))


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
