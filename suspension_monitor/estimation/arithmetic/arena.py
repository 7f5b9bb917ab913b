"""An arena: one block of doubles, sized beforehand, from which kernels take their arrays in turn.

No kernel allocates. The block's first number says where its free part begins, so all that was taken since a
`mark` is given back at once. From Python the arena may be None, and the arrays are then numpy's own.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from ..._arrays import Floats
from .jit import inlined

Arena = Any
LINE = 8  # doubles in a cache line; each array starts on one


class OutOfArena(Exception):
    """An arena was sized too small. That is a defect, but never a wrong bound."""


def new_arena(doubles: int) -> Floats:
    arena = _on_a_line(np.empty(doubles + 2 * LINE))
    arena[0] = LINE
    return arena


def aligned_zeros(shape: tuple[int, ...]) -> Floats:
    """For packs that are kept outside an arena."""
    return _on_a_line(np.zeros(math.prod(shape) + LINE)).reshape(shape)


def _on_a_line(block: Floats) -> Floats:
    first = -block.__array_interface__["data"][0] // 8 % LINE
    return block[first : first + len(block) - LINE]


def view(array: Floats, first: int, shape: tuple[int, ...]) -> Floats:
    """The numbers of a contiguous array from `first` on, in this shape. A kernel checks no bounds here."""
    return array.reshape(-1)[first : first + math.prod(shape)].reshape(shape)


def empty(arena: Arena, shape: tuple[int, ...]) -> Floats:
    if arena is None:
        return np.empty(shape)
    first = int(arena[0])
    end = first + -(-math.prod(shape) // LINE) * LINE
    if end > len(arena):
        raise OutOfArena
    arena[0] = end
    return view(arena, first, shape)


def full(arena: Arena, shape: tuple[int, ...], value: float) -> Floats:
    array = empty(arena, shape)
    array.fill(value)
    return array


def copy_into(target: np.ndarray, source: np.ndarray) -> None:
    """Both are contiguous, of one size, and apart."""
    target[...] = source


@inlined
def mark(arena: Arena) -> float:
    return 0.0 if arena is None else arena[0]


@inlined
def release(arena: Arena, marked: float) -> None:
    if arena is not None:
        arena[0] = marked


@inlined
def place_in(arena: Floats, array: Floats) -> Any:
    """Where an array that was taken from the arena begins."""
    return (np.int64(array.ctypes.data) - np.int64(arena.ctypes.data)) // 8


def _result_type(array: Any, shape: Any) -> Any:
    is_block = isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64
    return types.Array(types.float64, len(shape), "C") if is_block else None


type_callable(view)(lambda context: lambda array, first, shape: _result_type(array, shape))
type_callable(empty)(lambda context: lambda arena, shape: _result_type(arena, shape))
type_callable(full)(lambda context: lambda arena, shape, value: _result_type(arena, shape))
type_callable(copy_into)(
    lambda context: lambda target, source: types.none if target.layout == source.layout == "C" else None
)


def _array_at(context: Any, builder: Any, kind: Any, data: Any, shape_type: Any, shape: Any) -> Any:
    parts = zip(cgutils.unpack_tuple(builder, shape), shape_type, strict=True)
    lengths = [context.cast(builder, length, each, types.intp) for length, each in parts]
    strides = [cgutils.intp_t(8)]
    for length in reversed(lengths[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    context.populate_array(array, data=data, shape=lengths, strides=strides, itemsize=8, meminfo=None)
    return array


@lower_builtin(view, types.Array, types.Integer, types.BaseTuple)
def _view(context: Any, builder: Any, call: Any, values: Any) -> Any:
    data = context.make_array(call.args[0])(context, builder, values[0]).data
    data = builder.gep(data, [context.cast(builder, values[1], call.args[1], types.intp)])
    return _array_at(context, builder, call.return_type, data, call.args[2], values[2])._getvalue()


def _take(context: Any, builder: Any, call: Any, values: Any) -> Any:
    arena = context.make_array(call.args[0])(context, builder, values[0])
    first = builder.fptosi(builder.load(arena.data), cgutils.intp_t)
    data = builder.gep(arena.data, [first])
    array = _array_at(context, builder, call.return_type, data, call.args[1], values[1])
    length = builder.and_(builder.add(array.nitems, cgutils.intp_t(LINE - 1)), cgutils.intp_t(-LINE))
    with cgutils.if_unlikely(builder, builder.icmp_unsigned(">", length, builder.sub(arena.nitems, first))):
        context.call_conv.return_user_exc(builder, OutOfArena, ())
    builder.store(builder.sitofp(builder.add(first, length), arena.data.type.pointee), arena.data)
    return array


@lower_builtin(empty, types.Array, types.BaseTuple)
def _empty(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return _take(context, builder, call, values)._getvalue()


@lower_builtin(full, types.Array, types.BaseTuple, types.Float)
def _full(context: Any, builder: Any, call: Any, values: Any) -> Any:
    array = _take(context, builder, call, values)
    with cgutils.for_range(builder, array.nitems) as loop:
        builder.store(values[2], builder.gep(array.data, [loop.index]))
    return array._getvalue()


@lower_builtin(copy_into, types.Array, types.Array)
def _copy_into(context: Any, builder: Any, call: Any, values: Any) -> Any:
    target, source = (
        context.make_array(kind)(context, builder, each) for kind, each in zip(call.args, values, strict=True)
    )
    cgutils.raw_memcpy(builder, target.data, source.data, target.nitems, target.itemsize)
    return context.get_dummy_value()
