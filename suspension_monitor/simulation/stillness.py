"""For how long a car that starts at its rest is sure to stay there."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

from ..estimation.signals.formulas import ONE, TIME, Signal, step
from ..estimation.signals.recording import record
from ..estimation.signals.tape import play
from ..estimation.signals.taylor import is_zero
from ..vehicle.model import Model
from ..vehicle.uncertainty import Uncertainty


def stirred(
    model: Model, doubts: Uncertainty, signals: Mapping[str, Signal], span: tuple[float, ...]
) -> Signal:
    """0 while nothing has pushed any admissible car, and 1 from then on."""
    pushing = [name for name, each in model.inputs.items() if each.role not in ("damping", "setting")]
    dampers = [corner.damper for corner in model.corners if corner.damper]
    may_be_pushed = doubts.start.any() or doubts.inputs.keys() & pushing or doubts.roughness
    if may_be_pushed or any(model.inputs[name].law for name in pushing):
        return ONE
    if not all(each.is_slack for each in dampers):
        return ONE
    tape = record([signals[name] for name in pushing])[0]
    work = tape.workspace()
    for start, end in itertools.pairwise(tape.edges(*span).tolist()):
        play(tape, start, end, start, work)
        if not all(is_zero(work[line]) for line in tape.results):
            return step(TIME - start) if start > span[0] else ONE
    return step(TIME - span[1])  # not a plain 0, whose row would be left out of the system
