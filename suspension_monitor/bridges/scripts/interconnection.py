"""A system of python-control as plain functions, in which the tracer meets no object of the library."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Function = Callable[[Any, Any, Any], Any]  # of the time, the state and the input


class Block(NamedTuple):
    update: Function
    output: Function


def block_of(system: Any) -> Block:
    """With the parameters of its last response."""
    import control

    own = type(system)
    if not all(each.__module__.startswith("control.") for each in (own._rhs, own._out)):
        return Block(system._rhs, system._out)
    if isinstance(system, control.StateSpace):
        a, b, c, d = (np.array(matrix) for matrix in (system.A, system.B, system.C, system.D))
        return Block(lambda t, x, u: a @ x + b @ u, lambda t, x, u: c @ x + d @ u)
    if isinstance(system, control.InterconnectedSystem):
        return _joined(system)
    update, output, params, count = system.updfcn, system.outfcn, system._current_params, system.noutputs
    return Block(
        lambda t, x, u: update(t, x, u, params),
        lambda t, x, u: x[:count] if output is None else output(t, x, u, params),
    )


def _joined(system: Any) -> Block:
    """The library passes the signals round until they stop changing, and raises if that takes more rounds
    than there are blocks. So that many rounds give the same, with no test of equality to trace.
    """
    blocks = [block_of(each) for each in system.syslist]
    states, inputs = (
        [slice(int(end - count), int(end)) for count, end in zip(counts, np.cumsum(counts), strict=True)]
        for counts in ([each.nstates for each in system.syslist], [each.ninputs for each in system.syslist])
    )
    connect, into, out_of = (
        np.array(each) for each in (system.connect_map, system.input_map, system.output_map)
    )

    def signals(t: Any, x: Any, u: Any) -> tuple[Any, Any]:
        fed = into @ u
        for _ in range(len(blocks) + 1):
            given = np.hstack(
                [np.ravel(blocks[k].output(t, x[states[k]], fed[inputs[k]])) for k in range(len(blocks))]
            )
            fed = connect @ given + into @ u
        return given, fed

    def update(t: Any, x: Any, u: Any) -> Any:
        fed = signals(t, x, u)[1]
        moving = [k for k in range(len(blocks)) if states[k].stop > states[k].start]
        return np.hstack([np.ravel(blocks[k].update(t, x[states[k]], fed[inputs[k]])) for k in moving])

    return Block(update, lambda t, x, u: out_of @ np.hstack(signals(t, x, u)))
