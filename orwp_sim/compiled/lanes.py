"""Sixteen float32 numbers that kernels treat as one: arithmetic on them becomes SIMD instructions.

The hot loops run over 16 access points or hold several accumulators, and LLVM does not vectorise such loops by itself.
With this type they still read like scalar code: + − * /, abs, min, max and < work lane by lane, and plain numbers mix
in. LLVM maps the vector onto whatever the processor has.

`load` and `store` do not check bounds: give them C-contiguous float32 arrays whose last axis is padded, as by `pad`.
Do not store a `where`, min or max over one of its own operands: LLVM makes that a masked store, very slow on AMD.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from orwp_sim.arrays import Array

Lanes = Any
"""In annotations: sixteen lanes, or a plain number that stands for sixteen equal ones."""

WIDTH = 16
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)


def pad(values: Array, fill: float = 0) -> Array:
    """A float32 copy whose last axis is a whole number of lanes, and starts on a cache line."""
    shape = (*values.shape[:-1], -(-values.shape[-1] // WIDTH) * WIDTH)
    memory = np.full(math.prod(shape) + WIDTH, fill, np.float32)
    out = memory[-memory.ctypes.data % 64 // 4 :][: math.prod(shape)].reshape(shape)
    out[..., : values.shape[-1]] = values
    return out


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_lanes, _mask = _LanesType("lanes"), _MaskType("lane_mask")


@register_model(_LanesType)
@register_model(_MaskType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS if kind == _lanes else ir.VectorType(ir.IntType(1), WIDTH))


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _lanes:
        return value
    single = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(ir.Undefined), single, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _call(builder: Any, name: str, *values: Any) -> Any:
    signature = ir.FunctionType(_FLOATS, [_FLOATS] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f32"), values)


def _binary(function: Any, emit: Callable[[Any, Any, Any], Any], result: Any = _lanes) -> None:
    def typer(a: Any, b: Any) -> Any:
        fits = _lanes in (a, b) and all(kind == _lanes or isinstance(kind, types.Number) for kind in (a, b))
        return result if fits else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_widen(context, builder, *pair) for pair in zip(values, signature.args, strict=True)))

    type_callable(function)(lambda context: typer)
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(lower)


def _unary(function: Any, emit: Callable[[Any, Any], Any]) -> None:
    type_callable(function)(lambda context: lambda a: _lanes if a == _lanes else None)
    lower_builtin(function, _LanesType)(lambda context, builder, signature, values: emit(builder, values[0]))


def _arithmetic(instruction: str) -> Callable[[Any, Any, Any], Any]:
    # "contract" lets a multiplication and an addition fuse; nothing else is reordered.
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


for _name in ("add", "sub", "mul", "truediv"):
    for _form in (_name, "i" + _name):
        _binary(getattr(operator, _form), _arithmetic("f" + _name.removeprefix("true")))
_binary(min, _smaller)
_binary(max, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_binary(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), _mask)
_binary(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), _mask)
_unary(operator.neg, lambda builder, a: builder.fneg(a))
_unary(abs, lambda builder, a: _call(builder, "fabs", a))
_unary(np.sqrt, lambda builder, a: _call(builder, "sqrt", a))
_unary(np.floor, lambda builder, a: _call(builder, "floor", a))


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    pairs = [(values[1], index_type)]
    if isinstance(index_type, types.BaseTuple):
        pairs = list(zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True))
    index = [context.cast(builder, value, kind, types.intp) for value, kind in pairs]
    array = context.make_array(array_type)(context, builder, values[0])
    return builder.bitcast(cgutils.get_item_pointer(context, builder, array_type, array, index), _FLOATS.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The sixteen numbers from array[index] on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=4)

    return (_lanes(array, index), emit) if _holds_lanes(array) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write sixteen numbers from array[index] on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(_widen(context, builder, values[2], value), _pointer(context, builder, signature, values), 4)
        return context.get_dummy_value()

    return (types.none(array, index, value), emit) if _holds_lanes(array) else None


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A number in all sixteen lanes."""
    return _lanes(value), lambda context, builder, signature, values: _widen(context, builder, values[0], value)


@intrinsic
def where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Lane by lane, `yes` where the comparison holds and `no` elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(
            values[0], _widen(context, builder, values[1], yes), _widen(context, builder, values[2], no)
        )

    return _lanes(_mask, yes, no), emit


@intrinsic
def set_lanes(typing: Any, mask: Any) -> Any:
    """An integer with a bit set for each lane in which a comparison holds."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(_mask), emit


@intrinsic
def lowest_lane(typing: Any, bits: Any) -> Any:
    """The index of the lowest set bit."""
    return types.int64(types.int64), lambda context, builder, _, values: builder.cttz(values[0], cgutils.false_bit)


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [builder.extract_element(values[0], ir.IntType(32)(lane)) for lane in range(WIDTH)]
        while len(parts) > 1:
            parts = [combine(builder, a, b) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        return builder.fpext(parts[0], ir.DoubleType())

    return types.float64(_lanes), emit


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes."""
    return _reduction(lambda builder, a, b: builder.fadd(a, b))


@intrinsic
def least(typing: Any, value: Any) -> Any:
    """The smallest of the lanes."""
    return _reduction(_smaller)


@intrinsic
def power_of_two(typing: Any, exponent: Any) -> Any:
    """2 to the power of whole numbers from −127 to 127; −127 gives 0."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        biased = builder.add(builder.fptosi(values[0], _INTEGERS), _INTEGERS([127] * WIDTH))
        return builder.bitcast(builder.shl(biased, _INTEGERS([23] * WIDTH)), _FLOATS)

    return _lanes(_lanes), emit


@intrinsic
def rough_log2(typing: Any, value: Any) -> Any:
    """floor(log₂) of positive numbers, read from their exponent bits."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        biased = builder.lshr(builder.bitcast(values[0], _INTEGERS), _INTEGERS([23] * WIDTH))
        return builder.sitofp(builder.sub(biased, _INTEGERS([127] * WIDTH)), _FLOATS)

    return _lanes(_lanes), emit


@intrinsic
def pick(typing: Any, array: Any, index: Any) -> Any:
    """Sixteen numbers of a flat array, at indices that are given as whole floats."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        indices = builder.fptosi(values[1], _INTEGERS)
        result = _FLOATS(ir.Undefined)
        for lane in map(ir.IntType(32), range(WIDTH)):
            value = builder.load(builder.gep(data, [builder.extract_element(indices, lane)]))
            result = builder.insert_element(result, value, lane)
        return result

    return (_lanes(array, _lanes), emit) if _holds_lanes(array) else None
