"""A damped tyre feels the road's slope, so its road must not jump."""

from __future__ import annotations

import numpy as np

from ..._errors import InputError
from ...estimation.flow.system import sample
from ...estimation.signals.derivative import derivative
from ...estimation.signals.formulas import Signal
from ...estimation.signals.recording import record
from ...tracing.user_signals import require_defined


def require_slope(road: Signal, start: float, end: float) -> None:
    """Refuse a road with a jump or an infinite slope.

    Pieces count as joined when they meet within the rounding of their heights and of the instant.
    """
    slope = derivative(road)
    try:
        require_defined(slope, start, end)
    except InputError as error:
        raise InputError(f"tyre_damping needs the road's slope, which {error.problem}") from None
    tape, _ = record([road, slope])
    times = tape.edges(start, end)[1:-1]
    after, after_doubt = sample(tape, times)
    before, before_doubt = sample(tape, times, np.nextafter(times, -np.inf))
    steepest = np.maximum(np.abs(after[:, 1]), np.abs(before[:, 1]))
    jumps = after[:, 0] - before[:, 0]
    allowed = after_doubt[:, 0] + before_doubt[:, 0] + 4 * np.spacing(np.abs(times)) * steepest
    for k in np.flatnonzero(~(np.abs(jumps) <= allowed))[:1]:
        raise InputError(
            f"jumps by {jumps[k]:.3g} m at t = {times[k]:.9g} s, which would give a tyre with tyre_damping "
            "an infinite force. Use a short ramp instead, or set tyre_damping = 0."
        )
