"""Packs: PACK neighbouring lanes as one value, held in vector registers. A quad is a pack of four.

`+ - * /`, `abs` and `root` act on each lane, and round as they do on one double. Only, a product may be fused
with the sum that it goes into. That leaves out a rounding, so every count of roundings still holds; but
nothing on packs may rely on how a product rounds.

In plain Python a pack is a short numpy array, and the plain functions below are what runs. There `+=` changes
a pack in place, so use it only on one that has no other name.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from ..._arrays import Floats
from .jit import inlined

PACK = 32
QUAD = 4
Pack = Any


def load(array: Floats, index: tuple[int, ...]) -> Pack:
    """The lanes from `index` on, along the last axis."""
    return array[index[:-1]][index[-1] : index[-1] + PACK].copy()


def store(array: Floats, index: tuple[int, ...], pack: Pack) -> None:
    array[index[:-1]][index[-1] : index[-1] + len(pack)] = pack


def fill(number: float) -> Pack:
    return np.full(PACK, number)


def fill_quad(number: float) -> Pack:
    return np.full(QUAD, number)


def fill_slim(number: float) -> Pack:
    """For long formulas: few lanes, so that many stay in registers. Plain Python prefers a whole pack."""
    return fill(number)


def fill_half(number: float) -> Pack:
    """The same for short ones."""
    return fill(number)


def single_lane(count: int) -> Pack:
    """Zero, to go through `count` numbers without any padding. Plain Python takes them all at once."""
    return np.zeros(count)


def load_as(like: Pack, array: Floats, index: tuple[int, ...]) -> Pack:
    """`load`, for a pack of any width."""
    return array[index[:-1]][index[-1] : index[-1] + len(like)].copy()


def root(pack: Pack) -> Pack:
    return np.sqrt(pack)


def if_less(a: Pack, b: Pack, then: Pack, otherwise: Pack) -> Pack:
    """`then` where a < b. NaN is not less than anything."""
    return np.where(a < b, then, otherwise)


def total(pack: Pack) -> float:
    """The sum over the lanes. Kernels add them in pairs."""
    while len(pack) % 2 == 0:
        pack = pack[: len(pack) // 2] + pack[len(pack) // 2 :]
    return pack.sum()


def highest_of(pack: Pack) -> float:
    """Over the lanes, of which none is NaN."""
    return pack.max()


@inlined
def half_width() -> int:
    return len(fill_half(0.0))


@inlined
def load_half(array: Floats, index: tuple[int, ...]) -> Pack:
    return load_as(fill_half(0.0), array, index)


@inlined
def load_quad(array: Floats, index: tuple[int, ...]) -> Pack:
    return load_as(fill_quad(0.0), array, index)


@inlined
def in_quads(count: int) -> int:
    return -(-count // QUAD) * QUAD


@inlined
def greater(a: Pack, b: Pack) -> Pack:
    """The maximum. It is NaN if either is, and may be if one is infinite."""
    return if_less(b, a, a, b) + 0.0 * a


class _PackType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Pack{width}")


def _vector(kind: Any) -> Any:
    return ir.VectorType(ir.DoubleType(), kind.width)


_PACK = _PackType(PACK)
_QUAD = _PackType(QUAD)
register_model(_PackType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _vector(kind)))


def _define(function: Any, result: Any, signature: tuple[Any, ...], build: Callable[..., Any]) -> None:
    """Teach numba `function` for these argument types. `build` emits its instructions.

    The packs among them have one width. `result` is a type, or _PackType for a pack of that width.
    """

    def fits(*given: Any) -> Any:
        packs = {each for each in given if isinstance(each, _PackType)}
        if len(packs) > 1 or not all(map(isinstance, given, signature)):
            return None
        return packs.pop() if result is _PackType else result

    typers: list[Callable[..., Any]] = [
        lambda a: fits(a),
        lambda a, b: fits(a, b),
        lambda a, b, c: fits(a, b, c),
        lambda a, b, c, d: fits(a, b, c, d),
    ]
    type_callable(function)(lambda context: typers[len(signature) - 1])
    lower_builtin(function, *signature)(build)


def _spread(context: Any, builder: Any, pack: Any, kind: Any, value: Any) -> Any:
    if kind == pack:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_vector(pack), None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), pack.width), None))


def _address(context: Any, builder: Any, kinds: Any, values: Any, pack: Any) -> Any:
    array_type, index_type = kinds
    assert (
        array_type.layout == "C" and array_type.dtype == types.float64 and array_type.ndim == len(index_type)
    )
    array = context.make_array(array_type)(context, builder, values[0])
    parts = zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    index = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    return builder.bitcast(
        cgutils.get_item_pointer(context, builder, array_type, array, index), _vector(pack).as_pointer()
    )


def _load(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, call.args[-2:], values[-2:], call.return_type), align=8)


def _store(context: Any, builder: Any, call: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, call.args[:2], values, call.args[2]), align=8)
    return context.get_dummy_value()


def _fill(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return _spread(context, builder, call.return_type, call.args[0], values[0])


def _intrinsic(name: str) -> Callable[..., Any]:
    def build(context: Any, builder: Any, call: Any, values: Any) -> Any:
        pack = call.return_type
        kind = ir.FunctionType(_vector(pack), [_vector(pack)])
        symbol = f"llvm.{name}.v{pack.width}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), values)

    return build


def _select_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _folding(join: Callable[..., Any]) -> Callable[..., Any]:
    def build(context: Any, builder: Any, call: Any, values: Any) -> Any:
        pack = values[0]
        width = call.args[0].width // 2
        while width:
            halves = (
                ir.Constant(ir.VectorType(ir.IntType(32), width), list(range(first, first + width)))
                for first in (0, width)
            )
            pack = join(builder, *(builder.shuffle_vector(pack, pack, half) for half in halves))
            width = width // 2
        return builder.extract_element(pack, ir.IntType(32)(0))

    return build


def _arithmetic(instruction: str) -> Callable[..., Any]:
    def build(context: Any, builder: Any, call: Any, values: Any) -> Any:
        pairs = zip(call.args, values, strict=True)
        return getattr(builder, instruction)(
            *(_spread(context, builder, call.return_type, *pair) for pair in pairs), flags=["contract"]
        )

    return build


_define(load, _PACK, (types.Array, types.BaseTuple), _load)
_define(load_as, _PackType, (_PackType, types.Array, types.BaseTuple), _load)
_define(store, types.none, (types.Array, types.BaseTuple, _PackType), _store)
_define(fill, _PACK, (types.Float,), _fill)
_define(fill_quad, _QUAD, (types.Float,), _fill)
_define(fill_slim, _PackType(PACK // 4), (types.Float,), _fill)
_define(fill_half, _PackType(PACK // 2), (types.Float,), _fill)
_define(single_lane, _PackType(1), (types.Integer,), lambda *_: ir.Constant(_vector(_PackType(1)), None))
_define(len, types.intp, (_PackType,), lambda context, builder, call, _: cgutils.intp_t(call.args[0].width))
_define(
    if_less,
    _PackType,
    (_PackType,) * 4,
    lambda context, builder, call, values: _select_less(builder, *values),
)
_define(total, types.float64, (_PackType,), _folding(lambda builder, a, b: builder.fadd(a, b)))
_define(
    highest_of, types.float64, (_PackType,), _folding(lambda builder, a, b: _select_less(builder, a, b, b, a))
)
_define(abs, _PackType, (_PackType,), _intrinsic("fabs"))
_define(root, _PackType, (_PackType,), _intrinsic("sqrt"))
for _operators, _instruction in [
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul, operator.imul), "fmul"),
    ((operator.truediv,), "fdiv"),
]:
    for _operator in _operators:
        for _signature in [(_PackType, _PackType), (_PackType, types.Float), (types.Float, _PackType)]:
            _define(_operator, _PackType, _signature, _arithmetic(_instruction))
