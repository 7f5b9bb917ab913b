"""Which of the known norms holds on a sub-step."""

from __future__ import annotations

import math

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..signals.tape import Tape
from ..signals.taylor import extremes
from .contraction import Norm


@kernel
def enclose_signals(box: Floats, tape: Tape, work: Floats) -> None:
    """The lowest and highest value of each signal. `enclose_gain` then puts right those of the curves."""
    for signal in range(len(tape.results)):
        box[0, signal], box[1, signal] = extremes(work[tape.results[signal]])
    box[0, 0] = box[1, 0] = 1.0


@inlined
def enclose_gain(box: Floats, tape: Tape, curve: int, slope: Floats) -> None:
    box[0, tape.curves[curve].gain], box[1, tape.curves[curve].gain] = extremes(slope)


@kernel
def covering(norms: Norm, is_energy: bool, box: Floats, held: int, slow: float) -> int:
    """The norm of this kind with the lowest rate whose box holds this one, or -1.

    Rates below `slow` count alike, and among equals the one that is `held` stays: a change costs a factor.
    """
    best = -1
    lowest = math.inf
    for norm in range(len(norms.rate)):
        holds = (norms.is_energy[norm] != 0) == is_energy
        rate = max(norms.rate[norm], slow)
        for signal in range(box.shape[1]):
            low = norms.box[norm, 0, signal]
            high = norms.box[norm, 1, signal]
            holds = holds and (low == -math.inf or (low <= box[0, signal] and box[1, signal] <= high))
        if holds and (best < 0 or rate < lowest or (rate == lowest and norm == held)):
            best = norm
            lowest = rate
    return best
