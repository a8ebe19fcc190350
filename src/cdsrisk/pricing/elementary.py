"""The exponential and the logarithm for packs, and for compiled loops over lanes.

A call to the C library stops a loop from becoming SIMD instructions. These have no branch and no call, and
are right to a few units in the last place.
"""

import math

from cdsrisk.pricing.compiled import inlined
from cdsrisk.pricing.packs import from_bits, multiply_add, polynomial, to_bits, where

_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10
"""They add up to log 2, and the first has few enough bits for its whole multiples to be exact."""
_ROUNDER = 1.5 * 2.0**52
"""Adding it rounds a number to a whole one, which is then in the sum's lowest bits."""
_ROUNDER_BITS = 0x4338000000000000
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(12, -1, -1))
_ATANH_SERIES = tuple(2 / k for k in range(19, 0, -2))


@inlined
def within(value: float, bound: float) -> float:
    """NaN stays NaN."""
    value = where(value > bound, bound, value)
    return where(value < -bound, -bound, value)


@inlined
def exp(x: float) -> float:
    """Beyond 700 either way it keeps its value there."""
    x = within(x, 700.0)
    rounded = multiply_add(x, 1 / math.log(2), _ROUNDER)
    doublings = rounded - _ROUNDER
    rest = multiply_add(doublings, -_LOG_2_LOW, multiply_add(doublings, -_LOG_2_HIGH, x))
    return polynomial(_EXP_SERIES, rest) * from_bits((to_bits(rounded) + 1023) << 52)


@inlined
def log(x: float) -> float:
    """For a finite number above 1e-300. Anything else gives a finite number with no meaning."""
    bits = to_bits(x)
    doublings = (bits - _ROOT_HALF_BITS) >> 52
    near_one = from_bits(bits - (doublings << 52))
    ratio = (near_one - 1) / (near_one + 1)
    rest = ratio * polynomial(_ATANH_SERIES, ratio * ratio)
    return multiply_add(from_bits(doublings + _ROUNDER_BITS) - _ROUNDER, math.log(2), rest)
