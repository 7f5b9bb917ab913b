"""What a tube gives for one stretch: straight lines on each sub-step, around the nominal solution."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import inlined
from ..arithmetic.rounding import UNIT, up


class Spread(NamedTuple):
    """Every admissible motion is within its line below, and its line above, the exact nominal solution.

    Each end of a line may have rounded once. Lines are infinite or NaN where there is no tube.
    """

    lines: Floats  # side, end of the sub-step, row, sub-step
    blame: (
        Floats  # sub-step, source, row: what each adds, or NaN for all the rest. An explanation, not a bound
    )
    stop: int  # why the tube ends on this stretch, or GOING
    culprit: int  # the source that it ends for


@inlined
def widened(constant: Any, slope: Any, radius: Any, side: int, line: tuple[Any, Any]) -> tuple[Any, Any, Any]:
    """A band's first two coefficients and its radius, with a line taken away (BELOW) or added (ABOVE).

    Besides the line's ends, its slope rounds, and so do the two sums.
    """
    sign = 2.0 * side - 1
    start, end = line
    first = constant + sign * start
    second = slope + sign * (end - start)
    rounding = UNIT * (2.0 * (abs(start) + abs(end)) + abs(first) + abs(second))
    return first, second, up(radius + rounding)
