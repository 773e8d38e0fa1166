"""Lanes: sixteen float32 numbers that compiled code treats as one value, so that its arithmetic is SIMD.

The idea. Hot loops go over sixteen lamps, rays or pairs of symbols at a time. LLVM does not vectorise them by itself,
and with this type they still read like scalar code. + − * /, abs, min, max, np.sqrt and np.floor work lane by lane, and
a plain number stands for sixteen equal ones. `<` and `>` give a *mask*, for `where` or `lane_bits`.

The layout. A value is one LLVM vector, <16 x float>: one AVX-512 register, two of AVX2 or four of NEON. It never
reaches Python; `memory.py` moves it to and from arrays. Below, each operation is two functions: one tells Numba the
result's type, and one emits LLVM's instructions. Operators register them apart, and an *intrinsic* does both in one.

The invariants. Lanes never mix, except in `total` and `least`, whose order is fixed. Nothing is reordered, though a
multiplication and an addition may fuse. So on one kind of processor the same input always gives the same bits. No NaN
may reach min or max, so kernels skip absent people.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Lanes = Any
"""In annotations: sixteen lanes, or a plain number that stands for sixteen equal ones."""

WIDTH = 16
FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


LANES, _MASK = _LanesType("lanes"), _MaskType("lane_mask")
"""Numba's types."""


@register_model(_LanesType)
@register_model(_MaskType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, FLOATS if kind == LANES else ir.VectorType(ir.IntType(1), WIDTH))


def as_vector(builder: Any, value: Any, kind: Any) -> Any:
    """Emit lanes as they are, or a plain number sixteen times."""
    if kind == LANES:
        return value
    if isinstance(kind, types.Integer):
        value = (builder.sitofp if kind.signed else builder.uitofp)(value, ir.FloatType())
    elif kind == types.float64:
        value = builder.fptrunc(value, ir.FloatType())
    first = builder.insert_element(FLOATS(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, INTEGERS(None))


def _call_llvm(builder: Any, name: str, *values: Any, assume: tuple[str, ...] = ()) -> Any:
    name = f"llvm.{name}.v{WIDTH}f32"
    signature = ir.FunctionType(FLOATS, [FLOATS] * len(values))
    function = builder.module.globals.get(name) or ir.Function(builder.module, signature, name)
    return builder.call(function, values, fastmath=assume)


def _define_binary(function: Any, emit: Callable[[Any, Any, Any], Any], result: Any = LANES) -> None:
    def typer(a: Any, b: Any) -> Any:
        fits = LANES in (a, b) and all(kind == LANES or isinstance(kind, types.Number) for kind in (a, b))
        return result if fits else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(as_vector(builder, *pair) for pair in zip(values, signature.args, strict=True)))

    type_callable(function)(lambda context: typer)
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(lower)


def _define_unary(function: Any, emit: Callable[[Any, Any], Any]) -> None:
    type_callable(function)(lambda context: lambda a: LANES if a == LANES else None)
    lower_builtin(function, _LanesType)(lambda context, builder, signature, values: emit(builder, values[0]))


def _arithmetic(instruction: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _extreme(name: str) -> Callable[[Any, Any, Any], Any]:
    """One instruction, because LLVM may assume that there is no NaN, and that a zero's sign does not matter."""
    return lambda builder, a, b: _call_llvm(builder, name, a, b, assume=("nnan", "nsz"))


for _function, _in_place, _instruction in (
    (operator.add, operator.iadd, "fadd"),
    (operator.sub, operator.isub, "fsub"),
    (operator.mul, operator.imul, "fmul"),
    (operator.truediv, operator.itruediv, "fdiv"),
):
    _define_binary(_function, _arithmetic(_instruction))
    _define_binary(_in_place, _arithmetic(_instruction))
_define_binary(min, _extreme("minnum"))
_define_binary(max, _extreme("maxnum"))
_define_binary(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), _MASK)
_define_binary(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), _MASK)
_define_unary(operator.neg, lambda builder, a: builder.fneg(a))
_define_unary(abs, lambda builder, a: _call_llvm(builder, "fabs", a))
_define_unary(np.sqrt, lambda builder, a: _call_llvm(builder, "sqrt", a))
_define_unary(np.floor, lambda builder, a: _call_llvm(builder, "floor", a))


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A number in all sixteen lanes."""
    return LANES(value), lambda context, builder, signature, values: as_vector(builder, values[0], value)


@intrinsic
def where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Lane by lane, `yes` where the comparison holds and `no` elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], as_vector(builder, values[1], yes), as_vector(builder, values[2], no))

    return LANES(_MASK, yes, no), emit


@intrinsic
def lane_bits(typing: Any, mask: Any) -> Any:
    """An integer with a bit set for each lane in which a comparison holds."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(_MASK), emit


@intrinsic
def lowest_lane(typing: Any, bits: Any) -> Any:
    """The index of the lowest set bit. To visit each, loop `while bits` and clear it with `bits &= bits - 1`."""
    return types.int64(types.int64), lambda context, builder, _, values: builder.cttz(values[0], ir.IntType(1)(0))


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        folded = values[0]
        half = WIDTH // 2
        while half:  # fold the upper half of what is left onto the lower
            upper = builder.shuffle_vector(folded, folded, INTEGERS([half + lane % half for lane in range(WIDTH)]))
            folded = combine(builder, folded, upper)
            half //= 2
        return builder.fpext(builder.extract_element(folded, ir.IntType(32)(0)), ir.DoubleType())

    return types.float64(LANES), emit


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes."""
    return _reduction(lambda builder, a, b: builder.fadd(a, b))


@intrinsic
def least(typing: Any, value: Any) -> Any:
    """The smallest of the lanes."""
    return _reduction(_extreme("minnum"))


@intrinsic
def power_of_two(typing: Any, exponent: Any) -> Any:
    """2 to the power of whole numbers from −127 to 127; −127 gives 0."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        biased = builder.add(builder.fptosi(values[0], INTEGERS), INTEGERS([127] * WIDTH))
        return builder.bitcast(builder.shl(biased, INTEGERS([23] * WIDTH)), FLOATS)

    return LANES(LANES), emit


@intrinsic
def floor_log2(typing: Any, value: Any) -> Any:
    """floor(log₂) of positive numbers, read from their exponent bits."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        biased = builder.lshr(builder.bitcast(values[0], INTEGERS), INTEGERS([23] * WIDTH))
        return builder.sitofp(builder.sub(biased, INTEGERS([127] * WIDTH)), FLOATS)

    return LANES(LANES), emit
