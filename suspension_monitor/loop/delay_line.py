"""What lies between a command and the car: a delay, and a damper's lag."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..estimation.arithmetic.arena import copy_into
from ..estimation.arithmetic.jit import inlined, kernel
from ..estimation.arithmetic.records import Record, Records
from ..estimation.arithmetic.rounding import UNIT, up
from ..estimation.signals.pieces import last_not_after
from ..estimation.signals.transients import next_transient, unsettled
from .commands import SAME_TIME

Interval = tuple[float, float]


class Timing:
    step: float
    delay: float
    count: int  # of the knots in use
    is_new: bool  # no plan has been given yet
    # For this long, a command may act that was given at a time which is not known. Infinite while the clock
    # fails.
    untimed_for: float


class Actuator:
    """Of one command."""

    lag: float  # s, or 0
    lowest: float  # the lag stands between these two
    highest: float
    acted: float  # the command just before now


class DelayLine(NamedTuple):
    """`values[k]` act from `knots[k]` on, in seconds from now. The last ones in use stay."""

    timing: Records  # one
    actuators: Records
    knots: Floats
    values: Floats  # knot, command


@inlined
def copy_line(target: DelayLine, source: DelayLine) -> None:
    """Both have the same size."""
    target.timing[0] = source.timing[0]
    copy_into(target.actuators, source.actuators)
    copy_into(target.knots, source.knots)
    copy_into(target.values, source.values)


@inlined
def felt(actuator: Record) -> float:
    """An estimate of what the car has felt of a command just now."""
    return 0.5 * (actuator.lowest + actuator.highest) if actuator.lag else actuator.acted


@inlined
def acting_at(line: DelayLine, seconds: float) -> int:
    return last_not_after(line.knots[: line.timing[0].count], seconds)


@inlined
def _count_before(line: DelayLine, seconds: float) -> int:
    count = 0
    while count < line.timing[0].count and line.knots[count] < seconds:
        count += 1
    return count


@inlined
def underway(line: DelayLine) -> int:
    """How many knots come before any command that is issued now can act."""
    timing = line.timing[0]
    return _count_before(line, timing.delay - SAME_TIME * timing.step)


@inlined
def _snapped(seconds: float, step: float) -> float:
    """A time that misses a whole number of steps only by a rounding is moved there."""
    whole = step * np.rint(seconds / step)
    return whole if abs(seconds - whole) <= SAME_TIME * step else seconds


@kernel
def issue(line: DelayLine, plans: Floats) -> None:
    """These plans, by command and step, now. The line has room for them after the knots `underway`."""
    timing = line.timing[0]
    first = underway(line)
    timing.count = first + plans.shape[1]
    for k in range(plans.shape[1]):
        line.knots[first + k] = _snapped(timing.delay + timing.step * k, timing.step)
        for c in range(len(plans)):
            line.values[first + k, c] = plans[c, k]
    for c in range(len(plans)):
        actuator = line.actuators[c]
        actuator.acted = line.values[0, c]
        if timing.is_new:  # it may have settled at the scenario's own value, or at the first to act
            actuator.lowest = min(actuator.lowest, actuator.acted)
            actuator.highest = max(actuator.highest, actuator.acted)
    timing.is_new = False


@kernel
def let_pass(line: DelayLine, seconds: float, is_timed: bool) -> None:
    """Unless it `is_timed`, neither these seconds are known, nor those until the next call."""
    timing = line.timing[0]
    passed = _count_before(line, seconds)
    is_known = is_timed and not timing.untimed_for
    _note_clock(timing, seconds, is_timed)
    for c in range(len(line.actuators)):
        actuator = line.actuators[c]
        # Whenever they act, a lag stays between its start and its commands.
        for k in range(0 if is_known else timing.count):
            actuator.lowest = min(actuator.lowest, line.values[k, c])
            actuator.highest = max(actuator.highest, line.values[k, c])
        if actuator.lag and is_known:
            ends = (actuator.lowest, actuator.highest)
            ends = followed(line.knots[:passed], line.values[:passed, c], seconds, actuator.lag, ends)
            actuator.lowest, actuator.highest = ends
    for k in range(timing.count):
        line.knots[k] = _snapped(line.knots[k] - seconds, timing.step)
    last = max(_count_before(line, 0.0) - 1, 0)
    for c in range(len(line.actuators)):
        line.actuators[c].acted = line.values[last, c]
    acting = acting_at(line, 0.0)
    timing.count -= acting
    timing.is_new = False
    for k in range(timing.count):
        line.knots[k] = max(line.knots[acting + k], 0.0)
        for c in range(len(line.actuators)):
            line.values[k, c] = line.values[acting + k, c]


@inlined
def _note_clock(timing: Record, seconds: float, is_timed: bool) -> None:
    """The line is right again once the first command that has a good time acts."""
    if not is_timed:
        timing.untimed_for = math.inf
    elif timing.untimed_for == math.inf:
        timing.untimed_for = timing.delay
    else:
        timing.untimed_for = max(_snapped(timing.untimed_for - seconds, timing.step), 0.0)


@inlined
def is_recovering(line: DelayLine) -> bool:
    """The clock works again, but it is not yet known which commands act when. Nothing can be proved."""
    return 0 < line.timing[0].untimed_for < math.inf


@inlined
def followed(knots: Floats, levels: Floats, end: float, lag: float, first: Interval) -> Interval:
    """Where a lag stands at the `end`, with a level held from each knot on.

    It is the last level plus the transient, within that one's radius; the sums have two roundings.
    """
    if not len(levels):
        return first
    last = len(levels) - 1
    transient = unsettled(first[0], first[1], levels[0])
    for k in range(last):
        lags = (knots[k + 1] - knots[k]) / lag
        transient = next_transient(transient, lags, levels[k + 1] - levels[k], (0.0, 0.0))
    size, radius = next_transient(transient, (end - knots[last]) / lag, 0.0, (0.0, 0.0))
    centre = levels[last] + size
    radius = up(radius + 2 * UNIT * (abs(centre) + radius))
    return centre - radius, centre + radius


@kernel
def fill_tables(knots: Floats, values: Floats, line: DelayLine) -> None:
    """As a proof takes it: values by command, padded to their length, and one more knot to end them."""
    timing = line.timing[0]
    last = timing.count - 1
    for k in range(len(knots)):
        knots[k] = line.knots[k] if k <= last else line.knots[last] + timing.step * (k - last + 1)
    for c in range(len(values)):
        for k in range(values.shape[1]):
            values[c, k] = line.values[min(k, last), c]
