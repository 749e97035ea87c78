"""Eight numbers in one SIMD register: the octave bands of a path, or eight edges of a cell.

Formulas are written with ordinary operators and compile to vector instructions for the processor at hand. Each
function's Python body is its NumPy equivalent, which runs when compilation is switched off.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

Lanes = NDArray[Any]
WIDTH = 8


class LanesType(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), WIDTH))


_MASK = LanesType(types.boolean)


def load(array: NDArray[Any], start: int) -> Lanes:
    """Eight items of a contiguous array, counted as if it were flat."""
    return array.reshape(-1)[start : start + WIDTH].copy()


def store(array: NDArray[Any], start: int, lanes: Lanes) -> None:
    array.reshape(-1)[start : start + WIDTH] = lanes


def accumulate(array: NDArray[Any], start: int, lanes: Lanes) -> None:
    """Add to eight items, in the array's precision."""
    array.reshape(-1)[start : start + WIDTH] += lanes


def spread(value: float) -> Lanes:
    """The same single-precision number in each band."""
    return np.full(WIDTH, value, np.float32)


def minimum(a: Lanes, b: Lanes | float) -> Lanes:
    return np.minimum(a, b)


def maximum(a: Lanes, b: Lanes | float) -> Lanes:
    return np.maximum(a, b)


def where(mask: Lanes, a: Lanes, b: Lanes) -> Lanes:
    return np.where(mask, a, b)


def sqrt(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


def exp(lanes: Lanes) -> Lanes:
    """Single precision, to 4 parts in a million. Held above e^-50, since subnormal numbers are slow."""
    return np.exp(np.maximum(lanes, -50))


def total(lanes: Lanes) -> float:
    return float(lanes.sum())


def bits(mask: Lanes) -> int:
    """The mask as an integer, lane 0 lowest."""
    return int(np.packbits(mask, bitorder="little")[0])


def lowest_bit(number: int) -> int:
    return int(number & -number).bit_length() - 1


def prefetch(array: NDArray[Any], index: int) -> None:
    """Ask the processor for an item that will be needed soon."""


def _splat(builder: Any, scalar: Any) -> Any:
    empty = ir.VectorType(scalar.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _call(builder: Any, name: str, returns: Any, *args: Any) -> Any:
    suffix = {"float": "f32", "double": "f64"}[str(args[-1].type.element)]
    prototype = ir.FunctionType(returns, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}.v8{suffix}"), args)


def _binary(function: Callable[..., Any], emit: Callable[..., Any], returns: LanesType | None = None) -> None:
    """Define `function` on two sets of lanes, or on lanes and a number."""

    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, args: tuple[Any, ...], keywords: object) -> Any:
            kinds = {arg for arg in args if not isinstance(arg, types.Number)}
            if len(args) == 2 and len(kinds) == 1 and isinstance(lanes := kinds.pop(), LanesType):
                return signature(returns or lanes, *(arg if arg == lanes else lanes.dtype for arg in args))
            return None

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return emit(builder, *(arg if isinstance(arg.type, ir.VectorType) else _splat(builder, arg) for arg in args))

    for pair in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(function, *pair)(lower)


_binary(operator.add, ir.IRBuilder.fadd)
_binary(operator.sub, ir.IRBuilder.fsub)
_binary(operator.mul, ir.IRBuilder.fmul)
_binary(operator.truediv, ir.IRBuilder.fdiv)
_binary(operator.and_, ir.IRBuilder.and_)
_binary(operator.xor, ir.IRBuilder.xor)
_binary(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), _MASK)
_binary(operator.le, lambda builder, a, b: builder.fcmp_ordered("<=", a, b), _MASK)
_binary(minimum, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_binary(maximum, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _builtin(function: Callable[..., Any], typer: Callable[..., Any], *kinds: Any) -> Callable[..., Any]:
    type_callable(function)(lambda context: typer)
    return lower_builtin(function, *kinds)


def _address(context: Any, builder: Any, sig: Any, args: Any) -> tuple[Any, int]:
    """A pointer to eight items of the array in args[0] from args[1] on, and its alignment."""
    data = context.make_array(sig.args[0])(context, builder, args[0]).data
    dtype = sig.args[0].dtype
    first = builder.gep(data, [context.cast(builder, args[1], sig.args[1], types.intp)])
    return builder.bitcast(first, context.get_value_type(LanesType(dtype)).as_pointer()), dtype.bitwidth // 8


@_builtin(load, lambda array, start: LanesType(array.dtype), types.Array, types.Integer)
def _load(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    address, alignment = _address(context, builder, sig, args)
    return builder.load(address, align=alignment)


@_builtin(store, lambda array, start, lanes: types.none, types.Array, types.Integer, LanesType)
def _store(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    address, alignment = _address(context, builder, sig, args)
    builder.store(args[2], address, align=alignment)
    return context.get_dummy_value()


@_builtin(accumulate, lambda array, start, lanes: types.none, types.Array, types.Integer, LanesType)
def _accumulate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    address, alignment = _address(context, builder, sig, args)
    before = builder.load(address, align=alignment)
    builder.store(builder.fadd(before, builder.fpext(args[2], before.type)), address, align=alignment)
    return context.get_dummy_value()


@_builtin(spread, lambda value: LanesType(types.float32), types.Number)
def _spread(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return _splat(builder, context.cast(builder, args[0], sig.args[0], types.float32))


@_builtin(where, lambda mask, a, b: a, LanesType, LanesType, LanesType)
def _where(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.select(*args)


@_builtin(sqrt, lambda lanes: lanes, LanesType)
def _sqrt(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return _call(builder, "sqrt", args[0].type, args[0])


@_builtin(exp, lambda lanes: lanes, LanesType)
def _exp(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    """e^x = 2^n e^(f ln 2) with |f| <= 1/2: a Taylor series, scaled through the exponent's bits."""
    floats, integers = args[0].type, ir.VectorType(ir.IntType(32), WIDTH)
    held = builder.select(builder.fcmp_ordered(">", args[0], floats(-50.0)), args[0], floats(-50.0))
    power = builder.fmul(held, floats(1 / math.log(2)))
    whole = _call(builder, "rint", floats, power)
    fraction = builder.fsub(power, whole)
    series = floats(math.log(2) ** 5 / 120)
    for n in range(4, -1, -1):
        series = builder.fadd(builder.fmul(series, fraction), floats(math.log(2) ** n / math.factorial(n)))
    exponent = builder.shl(builder.fptosi(whole, integers), integers(23))
    return builder.bitcast(builder.add(builder.bitcast(series, integers), exponent), floats)


@_builtin(total, lambda lanes: types.float64, LanesType)
def _total(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    lanes = args[0]
    for step in (4, 2, 1):
        swapped = ir.VectorType(ir.IntType(32), WIDTH)([lane ^ step for lane in range(WIDTH)])
        lanes = builder.fadd(lanes, builder.shuffle_vector(lanes, lanes, swapped))
    return builder.fpext(builder.extract_element(lanes, ir.IntType(32)(0)), ir.DoubleType())


@_builtin(bits, lambda mask: types.int64, LanesType)
def _bits(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.zext(builder.bitcast(args[0], ir.IntType(WIDTH)), ir.IntType(64))


@_builtin(prefetch, lambda array, index: types.none, types.Array, types.Integer)
def _prefetch(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    data = context.make_array(sig.args[0])(context, builder, args[0]).data
    address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
    prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] + [cgutils.int32_t] * 3)
    for_reading, keep_near, is_data = map(cgutils.int32_t, (0, 3, 1))
    function = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
    builder.call(function, [address, for_reading, keep_near, is_data])
    return context.get_dummy_value()


@_builtin(lowest_bit, lambda number: types.int64, types.int64)
def _lowest_bit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.cttz(args[0], ir.IntType(1)(1))
