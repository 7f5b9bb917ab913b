"""What is only roughly known about a model: its start, its inputs and its parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .._arrays import Floats
from ..estimation.flow.system import Term
from ..estimation.signals.formulas import Signal
from ..estimation.tube.channels import Channel, Width, channels_for


class Drift(NamedTuple):
    """An input's error changes by at most `rate` a second, and is within `start` at first."""

    rate: float
    start: float


class Uncertainty(NamedTuple):
    """By the model's own names for its inputs and parameters."""

    start: Floats  # half-widths
    inputs: dict[str, Width]
    parameters: dict[str, tuple[float, float]]
    drifts: dict[str, Drift]  # of those among `inputs` that change slowly

    def __bool__(self) -> bool:
        return bool(self.start.any() or self.inputs or self.parameters)


def input_error(
    name: str, direction: Sequence[Term], nominal: Signal, doubts: Uncertainty, by_slope: Sequence[Term] = ()
) -> list[Channel]:
    """The channels of an uncertain input. `by_slope` is what the error's own slope adds to the rows."""
    channels = channels_for(name, direction, doubts.inputs[name], nominal)
    if (drift := doubts.drifts.get(name)) is None:
        return channels
    return [each._replace(rate=drift.rate, start=drift.start, slope_direction=by_slope) for each in channels]
