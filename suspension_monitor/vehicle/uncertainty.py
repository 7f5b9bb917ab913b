"""What is only roughly known about a model: its start, its inputs and its parameters."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..estimation.arithmetic.rounding import sum_down
from ..estimation.flow.system import Term
from ..estimation.signals.formulas import Signal, variables_in
from ..estimation.tube.channels import Channel, Width, channels_for


class Drift(NamedTuple):
    """An input's error changes by at most `rate` a second, and is within `start` at first."""

    rate: float
    start: float


class Disturbance(NamedTuple):
    """One error of an input. Without a `drift`, it is free to vary within its width at every instant."""

    width: Width
    drift: Drift | None = None

    @property
    def is_slow(self) -> bool:
        """Whether a tube can use its rate. If not, the width alone covers every error that it admits."""
        return self.drift is not None and not self.width.share

    @property
    def steady_width(self) -> float:
        """The largest constant that it admits, in the input's unit."""
        return min(self.width.absolute, self.drift.start) if self.drift else self.width.absolute


class Roughness(NamedTuple):
    """A random road on top of each wheel's own: its vertical speed is white noise."""

    intensity: float  # m^2/s
    risk: float  # of crossing a limit, that is allowed
    is_joint: bool = False  # the wheels' roads are independent. If not, they may depend in any way
    steady: Sequence[Sequence[float]] = ()  # further errors that stay constant: each one's share by wheel


class Uncertainty(NamedTuple):
    """By the model's own names for its inputs and parameters."""

    start: Floats  # a zonotope: x0 plus each row, a generator, times any weight from -1 to 1
    inputs: dict[str, tuple[Disturbance, ...]]  # an input's errors add
    parameters: dict[str, tuple[float, float]]
    roughness: Roughness | None = None

    def __bool__(self) -> bool:
        return bool(self.start.any() or self.inputs or self.parameters or self.roughness)

    @property
    def start_widths(self) -> Floats:
        """The half-widths of the box around the start: |sum of w g| <= sum of |g| in each state."""
        return np.array([_sum_up(sizes[sizes > 0].tolist()) for sizes in np.abs(self.start).T])

    def width_of(self, name: str) -> Width:
        """Of the sum of an input's errors, as |e1 + e2| <= |e1| + |e2|. It is 0 for an input that is sure."""
        widths = [each.width for each in self.inputs.get(name, ())]
        return Width(_sum_up(each.absolute for each in widths), _sum_up(each.share for each in widths))


def input_error(
    name: str, direction: Sequence[Term], nominal: Signal, doubts: Uncertainty, by_slope: Sequence[Term] = ()
) -> list[Channel]:
    """The channels of an uncertain input. `by_slope` is what an error's own slope adds to the rows.

    The input enters the rows as b u, and b (u + e1 + e2) = b u + b e1 + b e2. So each error is a channel of
    its own along b, with its own width and rate.
    """
    channels = []
    is_law = bool(variables_in(nominal))  # a share of which is a band on its curve
    for error in doubts.inputs[name]:
        width = Width(error.width.absolute) if is_law else error.width
        for channel in channels_for(name, direction, width, nominal):
            if error.drift and error.is_slow:
                rate, start = error.drift
                channel = channel._replace(rate=rate, start=start, slope_direction=by_slope)
            channels.append(channel)
    return channels


def _sum_up(sizes: Iterable[float]) -> float:
    """Each addition is rounded up, so a lone size stays as it is."""
    total = 0.0
    for size in filter(None, sizes):
        total = -sum_down(-total, -size)
    return total
