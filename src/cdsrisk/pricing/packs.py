"""Several numbers that compiled code treats as one, for SIMD where the compiler would not find it.

A pack is an LLVM vector, so it runs on any processor, in as many instructions as its registers need. It takes
arithmetic, comparisons and the functions below, lane by lane, and a number beside it stands for every lane.
Places count numbers from the start of a contiguous array, whatever its shape, and nothing checks them.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, cast

from llvmlite import binding, ir  # type: ignore[import-untyped]
from numba import boolean, float64, int64, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from cdsrisk.arrays import Floats

WIDE = 32 if binding.get_host_cpu_features().get("avx512f") else 16
"""Lanes that fill a few registers, so that the processor overlaps their chains of dependent steps."""

Pack: TypeAlias = float
"""Code reads as it would for one lane."""

_ELEMENTS = {float64: ir.DoubleType(), int64: ir.IntType(64), boolean: ir.IntType(1)}
_INDEX = ir.IntType(32)


class _PackType(types.Type):
    def __init__(self, element: Any, width: int) -> None:
        self.element, self.width = element, width
        super().__init__(f"pack({element}, {width})")


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: _PackType) -> None:
        vector = ir.VectorType(_ELEMENTS[pack.element], pack.width)
        super().__init__(manager, pack, vector)  # type: ignore[no-untyped-call]


def _like(element: Any, *operands: Any) -> Any:
    """A pack of the element if any operand is a pack."""
    return next((_PackType(element, each.width) for each in operands if isinstance(each, _PackType)), element)


def _as(wanted: Any, target: Any, builder: Any, kinds: Sequence[Any], values: Sequence[Any]) -> list[Any]:
    def convert(kind: Any, value: Any) -> Any:
        if isinstance(kind, _PackType) or not isinstance(wanted, _PackType):
            return target.cast(builder, value, kind, wanted)
        blank = ir.Constant(target.get_value_type(wanted), None)
        first = builder.insert_element(blank, target.cast(builder, value, kind, wanted.element), _INDEX(0))
        return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_INDEX, wanted.width), None))

    return [convert(kind, value) for kind, value in zip(kinds, values, strict=True)]


def _llvm(name: str) -> Callable[..., Any]:
    def call(builder: Any, *operands: Any) -> Any:
        kind = operands[0].type
        whole = f"llvm.{name}.v{kind.count}f64" if isinstance(kind, ir.VectorType) else f"llvm.{name}.f64"
        declared = ir.FunctionType(kind, [kind] * len(operands))
        return builder.call(cgutils.get_or_insert_function(builder.module, declared, whole), operands)

    return call


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


_B = ir.IRBuilder
_fuse = _llvm("fmuladd")
_COMPARISONS = {operator.lt: "<", operator.le: "<=", operator.gt: ">", operator.ge: ">=", operator.eq: "=="}
_UNARY: dict[Any, dict[Any, Any]] = {
    operator.neg: {float64: _B.fneg},
    abs: {float64: _llvm("fabs")},
    math.sqrt: {float64: _llvm("sqrt")},
}
_BINARY: dict[Any, dict[Any, Any]] = {
    operator.add: {float64: _B.fadd, int64: _B.add},
    operator.sub: {float64: _B.fsub, int64: _B.sub},
    operator.mul: {float64: _B.fmul},
    operator.truediv: {float64: _B.fdiv},
    operator.lshift: {int64: _B.shl},
    operator.rshift: {int64: _B.ashr},
    operator.and_: {boolean: _B.and_},
    **{function: {float64: _comparison(sign)} for function, sign in _COMPARISONS.items()},
}


def _extend(function: Any, builds: dict[Any, Any], *operands: tuple[Any, ...]) -> None:
    """Make a built-in function work on packs, with an instruction for each kind of element."""

    def result(a: Any, b: Any = None) -> Any:
        pack = a if isinstance(a, _PackType) else b
        if isinstance(pack, _PackType) and pack.element in builds:
            return _like(boolean, pack) if function in _COMPARISONS else pack
        return None

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pack = next(kind for kind in signature.args if isinstance(kind, _PackType))
        return builds[pack.element](builder, *_as(pack, target, builder, signature.args, arguments))

    type_callable(function)(lambda _context: result)
    for kinds in operands:
        lower_builtin(function, *kinds)(generate)


for _function, _builds in _UNARY.items():
    _extend(_function, _builds, (_PackType,))
for _function, _builds in _BINARY.items():
    _extend(_function, _builds, (_PackType, _PackType), (_PackType, types.Number), (types.Number, _PackType))


def _pointer(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(
        target.make_array(signature.args[0])(target, builder, arguments[0]).data, [arguments[1]]
    )


def _some(builder: Any, pointer: Any, vector: Any, count: Any, whole: Any, one: Any) -> None:
    """Act on a whole pack in memory, or else on each of `count` numbers."""
    with builder.if_else(builder.icmp_signed(">=", count, count.type(vector.count)), likely=True) as branches:
        with branches[0]:
            whole(builder.bitcast(pointer, vector.as_pointer()))
        with branches[1], cgutils.for_range(builder, count) as loop:
            one(builder.gep(pointer, [loop.index]), loop.index)


def _declare_load(_context: Any, array: Any, place: Any, width: Any, count: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, vector = _pointer(target, builder, signature, arguments), target.get_value_type(pack)
        (first,) = _as(pack, target, builder, [float64], [builder.load(pointer, typ=vector.element)])
        found = cgutils.alloca_once_value(builder, first)

        def whole(at: Any) -> None:
            builder.store(builder.load(at, align=8, typ=vector), found)

        def one(at: Any, lane: Any) -> None:
            number = builder.load(at, typ=vector.element)
            builder.store(builder.insert_element(builder.load(found), number, lane), found)

        _some(builder, pointer, vector, arguments[3], whole, one)
        return builder.load(found)

    if not isinstance(width, types.IntegerLiteral) or array.layout != "C":
        return None
    pack = _PackType(float64, width.literal_value)
    return pack(array, int64, width, int64), generate


def _declare_store(_context: Any, array: Any, place: Any, pack: Any, count: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[2]
        _some(
            builder,
            _pointer(target, builder, signature, arguments),
            value.type,
            arguments[3],
            lambda at: builder.store(value, at, align=8),
            lambda at, lane: builder.store(builder.extract_element(value, lane), at),
        )
        return target.get_dummy_value()

    return (types.none(array, int64, pack, int64), generate) if array.layout == "C" else None


def _declare_repeat(_context: Any, value: Any, width: Any) -> Any:
    if not isinstance(width, types.IntegerLiteral):
        return None
    pack = _PackType(float64, width.literal_value)
    return pack(float64, width), lambda target, builder, _, given: _as(
        pack, target, builder, [float64], given[:1]
    )[0]


def _declare_multiply_add(_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _fuse(builder, *_as(signature.return_type, target, builder, signature.args, arguments))

    return _like(float64, a, b, c)(a, b, c), generate


def _declare_polynomial(_context: Any, coefficients: Any, x: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = [*cgutils.unpack_tuple(builder, arguments[0]), arguments[1]]
        value, *rest, point = _as(signature.return_type, target, builder, [*coefficients, x], numbers)
        for coefficient in rest:
            value = _fuse(builder, value, point, coefficient)
        return value

    return _like(float64, x)(coefficients, x), generate


def _declare_where(_context: Any, condition: Any, a: Any, b: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        either = _as(signature.return_type, target, builder, signature.args[1:], arguments[1:])
        return builder.select(arguments[0], *either)

    return _like(float64, condition, a, b)(condition, a, b), generate


def _declare_in_any(_context: Any, condition: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits = ir.IntType(condition.width)
        return builder.icmp_unsigned("!=", builder.bitcast(arguments[0], bits), bits(0))

    return boolean(condition), generate


def _reinterpret(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], target.get_value_type(signature.return_type))


def _declare_to_bits(_context: Any, value: Any) -> Any:
    return _like(int64, value)(_like(float64, value)), _reinterpret


def _declare_from_bits(_context: Any, bits: Any) -> Any:
    return _like(float64, bits)(_like(int64, bits)), _reinterpret


# (array, place, width, count). Lanes beyond the count repeat the first. The width must be a constant.
load = cast(Callable[[Floats, int, int, int], Pack], intrinsic(prefer_literal=True)(_declare_load))
# (array, place, pack, count)
store = cast(Callable[[Floats, int, Pack, int], None], intrinsic(_declare_store))
# (number, width)
repeat = cast(Callable[[float, int], Pack], intrinsic(prefer_literal=True)(_declare_repeat))
where = cast(Callable[[bool, Pack, Pack], Pack], intrinsic(_declare_where))
in_any = cast(Callable[[bool], bool], intrinsic(_declare_in_any))
# a * b + c, fused where the processor can. Under `fastmath` the compiler would be free to round a loop's
# vector part and its remainder differently, and an unchanged curve would show a P/L.
multiply_add = cast(Callable[[Pack, Pack, Pack], Pack], intrinsic(_declare_multiply_add))
# Horner's rule written out, highest power first. An inner loop would stop the outer one from becoming SIMD.
polynomial = cast(Callable[[tuple[float, ...], Pack], Pack], intrinsic(_declare_polynomial))
to_bits = cast(Callable[[Pack], int], intrinsic(_declare_to_bits))
from_bits = cast(Callable[[int], Pack], intrinsic(_declare_from_bits))
