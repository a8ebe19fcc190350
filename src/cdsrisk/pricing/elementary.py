"""The exponential and the logarithm for compiled loops over lanes.

A call to the C library stops a loop from becoming SIMD instructions. These have no branch and no call, and
are right to a few units in the last place.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir  # type: ignore[import-untyped]
from numba import float64, int64, njit
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., object])

_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10
"""They add up to log 2, and the first has few enough bits for its whole multiples to be exact."""
_ROUNDER = 1.5 * 2.0**52
"""Adding it rounds a number to a whole one, which is then in the sum's lowest bits."""
_ROUNDER_BITS = 0x4338000000000000
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(12, -1, -1))
_ATANH_SERIES = tuple(2 / k for k in range(19, 0, -2))


def inlined(function: Function) -> Function:
    """Compile a function into the loops that call it."""
    options: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(forceinline=True, **options)(function))


def _fuse(builder: Any, *operands: Any) -> Any:
    double = ir.DoubleType()
    function = builder.module.declare_intrinsic(
        "llvm.fmuladd", [double], ir.FunctionType(double, [double] * 3)
    )
    return builder.call(function, operands)


def _declare_multiply_add(_context: Any, a: Any, b: Any, c: Any) -> Any:
    return float64(float64, float64, float64), lambda _target, builder, _types, abc: _fuse(builder, *abc)


def _declare_polynomial(_context: Any, coefficients: Any, x: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        value = builder.extract_value(arguments[0], 0)
        for k in range(1, len(coefficients)):
            value = _fuse(builder, value, arguments[1], builder.extract_value(arguments[0], k))
        return value

    return float64(coefficients, float64), generate


def _reinterpret(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], target.get_value_type(signature.return_type))


def _declare_to_bits(_context: Any, value: Any) -> Any:
    return int64(float64), _reinterpret


def _declare_from_bits(_context: Any, bits: Any) -> Any:
    return float64(int64), _reinterpret


# a * b + c, fused where the processor can. Under `fastmath` the compiler would be free to round a loop's
# vector part and its remainder differently, and an unchanged curve would show a P/L.
multiply_add = cast(Callable[[float, float, float], float], intrinsic(_declare_multiply_add))
# Horner's rule written out, highest power first. An inner loop would stop the outer one from becoming SIMD.
polynomial = cast(Callable[[tuple[float, ...], float], float], intrinsic(_declare_polynomial))
_to_bits = cast(Callable[[float], int], intrinsic(_declare_to_bits))
_from_bits = cast(Callable[[int], float], intrinsic(_declare_from_bits))


@inlined
def exp(x: float) -> float:
    """Beyond 700 either way it keeps its value there."""
    x = -700.0 if x < -700.0 else x
    x = 700.0 if x > 700.0 else x
    rounded = multiply_add(x, 1 / math.log(2), _ROUNDER)
    doublings = rounded - _ROUNDER
    rest = multiply_add(doublings, -_LOG_2_LOW, multiply_add(doublings, -_LOG_2_HIGH, x))
    return polynomial(_EXP_SERIES, rest) * _from_bits((_to_bits(rounded) + 1023) << 52)


@inlined
def log(x: float) -> float:
    """For a finite number above 1e-300. Anything else gives a finite number with no meaning."""
    bits = _to_bits(x)
    doublings = (bits - _ROOT_HALF_BITS) >> 52
    near_one = _from_bits(bits - (doublings << 52))
    ratio = (near_one - 1) / (near_one + 1)
    rest = ratio * polynomial(_ATANH_SERIES, ratio * ratio)
    return multiply_add(_from_bits(doublings + _ROUNDER_BITS) - _ROUNDER, math.log(2), rest)
