"""A scenario made in Python, as plain parts that can be changed, hashed and sent to another process."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._spec import Spec
from ..estimation.signals.formulas import Op, Signal, in_order
from ..tracing.user_signals import as_signal
from .keys import Place


class Unbuilt(dict[str, Any]):
    """The settings of an object, and its class."""

    made_by: type[Spec]


@dataclass(frozen=True)
class Formula:
    """A signal or a function of t, node by node. A lambda cannot be pickled, nor can a deep tree."""

    nodes: list[list[Any]]


def taken_apart(value: Any) -> Any:
    if isinstance(value, Spec):
        names = [name for name in type(value).model_fields if name in value.model_fields_set | {"kind"}]
        settings = Unbuilt({name: taken_apart(getattr(value, name)) for name in names})
        settings.made_by = type(value)
        return settings
    if isinstance(value, Mapping):
        return {name: taken_apart(item) for name, item in value.items()}
    if isinstance(value, Signal) or callable(value):
        line = {node: k for k, node in enumerate(in_order([as_signal(value)]))}
        return Formula(
            [[int(n.op), [line[o] for o in n.operands], n.number, n.radius, n.table] for n in line]
        )
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    return [taken_apart(item) for item in value] if isinstance(value, list | tuple) else value


def put_together(value: Any, place: Place) -> Any:
    if isinstance(value, list):
        return [put_together(item, (*place, index)) for index, item in enumerate(value)]
    if isinstance(value, Formula):
        nodes: list[Signal] = []
        for op, operands, *rest in value.nodes:
            nodes.append(Signal(Op(op), tuple(nodes[k] for k in operands), *rest))
        return nodes[-1]
    if not isinstance(value, dict):
        return value
    settings = {name: put_together(item, (*place, name)) for name, item in value.items()}
    try:
        return value.made_by(**settings) if isinstance(value, Unbuilt) else settings
    except InputError as error:
        raise error.under(*place) from None
