"""Eight numbers that compiled code treats as one, for loops too short for the compiler to make SIMD of.

A pack is an LLVM vector, so it runs on any processor, in as many instructions as its registers need. Places
count numbers from the start of a contiguous array, whatever its shape, and nothing checks them.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NewType, cast

from llvmlite import ir  # type: ignore[import-untyped]
from numba import float64, int64, types
from numba.extending import intrinsic, models, register_model

from cdsrisk.arrays import Floats

WIDTH = 8
Pack = NewType("Pack", object)

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _PackType(types.Type):
    pass


_PACK = _PackType("pack")
register_model(_PackType)(partial(models.PrimitiveModel, be_type=_VECTOR))


def _address(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    numbers = target.make_array(signature.args[0])(target, builder, arguments[0]).data
    return builder.bitcast(builder.gep(numbers, [arguments[1]]), _VECTOR.as_pointer())


def _declare_load(_context: Any, array: Any, place: Any) -> Any:
    return _PACK(array, int64), lambda *call: call[1].load(_address(*call), align=8, typ=_VECTOR)


def _declare_store(_context: Any, array: Any, place: Any, pack: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(target, builder, signature, arguments), align=8)
        return target.get_dummy_value()

    return types.none(array, int64, _PACK), generate


def _declare_repeat(_context: Any, value: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pack = ir.Constant(_VECTOR, None)
        for lane in range(WIDTH):
            pack = builder.insert_element(pack, arguments[0], ir.IntType(32)(lane))
        return pack

    return _PACK(float64), generate


def _declare_subtract(_context: Any, a: Any, b: Any) -> Any:
    return _PACK(_PACK, _PACK), lambda _target, builder, _signature, packs: builder.fsub(*packs)


def _declare_multiply(_context: Any, a: Any, b: Any) -> Any:
    return _PACK(_PACK, _PACK), lambda _target, builder, _signature, packs: builder.fmul(*packs)


def _declare_multiply_add(_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, packs: Any) -> Any:
        name, declaration = f"llvm.fmuladd.v{WIDTH}f64", ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        function = builder.module.globals.get(name) or ir.Function(builder.module, declaration, name)
        return builder.call(function, packs)

    return _PACK(_PACK, _PACK, _PACK), generate


load = cast(Callable[[Floats, int], Pack], intrinsic(_declare_load))
store = cast(Callable[[Floats, int, Pack], None], intrinsic(_declare_store))
repeat = cast(Callable[[float], Pack], intrinsic(_declare_repeat))
subtract = cast(Callable[[Pack, Pack], Pack], intrinsic(_declare_subtract))
multiply = cast(Callable[[Pack, Pack], Pack], intrinsic(_declare_multiply))
multiply_add = cast(Callable[[Pack, Pack, Pack], Pack], intrinsic(_declare_multiply_add))
