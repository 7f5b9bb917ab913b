"""Where to end a sub-step, to keep it on one straight piece. A heuristic: what it misses is in the defect.

A sub-step ends a margin short of a knot, and a very short one then crosses it, or leaves it. So on the long
sub-steps the true motion is surely on the piece too, and the change of slope counts only for an instant.
"""

from __future__ import annotations

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import TINY, UNIT
from ..signals.formulas import Op
from ..signals.pieces import hull, piece_at
from ..signals.tape import Tape, columns_of_pieces
from ..signals.taylor import CUT, DEGREE, NOISE, extremes, magnitude

_PROBES = 16
_OF_CUT = 1e-6  # a clipped value may rest on a knot, with a remainder and no other margin


@kernel
def first_knot(
    tape: Tape, lines: tuple[int, int], op: int, tick: float, work: Floats, scratch: Floats
) -> float:
    """The share of the sub-step to keep, for the lines with this op. `tick` is the least share that time
    resolves.
    """
    share = 1.0
    for line in range(lines[0], lines[1]):
        if tape.code[line, 0] != op:
            continue
        left, right = columns_of_pieces(tape, line)
        g = work[tape.code[line, 1]]
        knots = tape.tables[0, left:right]
        margin = 2 * g[NOISE] + tick * (magnitude(g) - abs(g[0])) + 8 * UNIT * abs(g[0]) + 16 * TINY
        margin += _OF_CUT * g[CUT]
        for side in range(2):
            index = piece_at(knots, g[0]) + side
            sign = 2.0 * side - 1
            if not 0 < index < len(knots) - 1:
                continue
            knot = knots[index]
            remainder = g[CUT] + g[NOISE]
            distance = sign * (knot - g[0])
            level = knot + sign * (-margin if distance > 2 * margin else 2 * margin)
            allowed = sign * level + remainder + 0.25 * margin
            if sign * extremes(g)[side] > allowed and sign * hull(g, scratch)[side] > allowed:
                root = _first_root(g, sign, level, margin / 8)
                # A sub-step that leaves the knot and comes back is no short crossing.
                returns = distance <= 2 * margin and _past(g, sign, level, 0.5 * root) < -8 * margin
                share = min(share, 0.5 * root if returns else root)
            is_on_knot = distance < 0.75 * margin and op == Op.PIECE_SLOPE
            if is_on_knot and sign * (knot - hull(g, scratch)[1 - side]) > remainder + 8 * margin:
                share = min(share, _first_root(g, -sign, knot - sign * 3 * margin, margin / 8))
    return share


@inlined
def _past(g: Floats, sign: float, level: float, tau: float) -> float:
    value = 0.0
    for j in range(int(g[DEGREE]), 0, -1):
        value = (value + g[j]) * tau
    return sign * (value + (g[0] - level))


@inlined
def _first_root(g: Floats, sign: float, level: float, tolerance: float) -> float:
    """By the Illinois rule. If no probe is past the level, the sub-step only grazes it: half will show so."""
    early = 0.0
    before = _past(g, sign, level, 0.0)
    late = 0.0
    after = 0.0
    for probe in range(1, _PROBES + 1):
        late = probe / _PROBES
        after = _past(g, sign, level, probe / _PROBES)
        if after > 0:
            break
        early = late
        before = after
    if not after > 0:
        return 0.5
    moved = 0
    for _ in range(60):
        tau = early + (late - early) * (before / (before - after))
        value = _past(g, sign, level, tau)
        if abs(value) <= tolerance:
            return tau
        if value > 0:
            late = tau
            after = value
            before = 0.5 * before if moved > 0 else before
            moved = 1
        else:
            early = tau
            before = value
            after = 0.5 * after if moved < 0 else after
            moved = -1
    return late
