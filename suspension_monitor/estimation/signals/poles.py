"""Where a signal has no finite value."""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import UNIT
from .formulas import Op
from .tape import Tape, play
from .taylor import CUT, DEGREE

_ROOT_REMAINDER = 1e-100
_MOST_HALVINGS = 200_000


def require_finite(tape: Tape, edges: Floats) -> None:
    """Refuse signals with a pole, or with no real value, anywhere between the edges."""
    if not np.isin(tape.code[:, 0], [Op.POWER, Op.LOG, Op.EXP]).any():
        return
    where = _find_pole(tape, edges, tape.workspace())
    if not math.isnan(where):
        raise pole_at(where)


def pole_at(time: float) -> InputError:
    return InputError(
        f"has no finite value near t = {round(time, 12):.9g} s: a division by zero, an overflow, or a log or "
        "root of a negative number. Change the expression, or end the time span before that."
    )


@inlined
def shortest(t: float, span: float) -> float:
    """The width below which no sub-step is split. Half of it still separates two doubles."""
    return max(16 * UNIT * abs(t), 2.0**-70 * span, 1e-300)


@inlined
def _has_rough_root(tape: Tape, work: Floats) -> bool:
    """Whether a root was enclosed by its range alone, which may hide a stretch where it has no value."""
    for line in range(len(tape.code)):
        if (
            tape.code[line, 0] == Op.POWER
            and work[line, DEGREE] == 0
            and _ROOT_REMAINDER < work[line, CUT] < math.inf
        ):
            return True
    return False


@kernel
def _find_pole(tape: Tape, edges: Floats, work: Floats) -> float:
    """March on, halving the step wherever the enclosure is unbounded. NaN if that never gets stuck."""
    halvings = 0
    for piece in range(len(edges) - 1):
        a = edges[piece]
        width = edges[piece + 1] - edges[piece]
        while a < edges[piece + 1] and halvings < _MOST_HALVINGS:
            b = min(a + width, edges[piece + 1])
            play(tape, a, b, a, work)
            bounded = b > a
            for line in tape.results:
                bounded = bounded and work[line, CUT] < math.inf
            is_shortest = b - a <= shortest(a, edges[len(edges) - 1] - edges[0])
            if bounded and (is_shortest or not _has_rough_root(tape, work)):
                a = b
                width *= 2
            elif is_shortest:
                return a
            else:
                width = 0.5 * (b - a)
                halvings += 1
    return math.nan
