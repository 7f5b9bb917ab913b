"""What an audit must add to its verdict when no `max_error` was set.

`min` and `max` are held against the model's exact solution, so they pass whatever the audited samples are.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

from .._format import round_up, with_unit
from .findings import SignalBounds

_AT_REST = 1e-6  # a state that moves less than this share of the liveliest is all rounding
_SHARES = (1e-5, 1e3)  # that read well as a percentage


def unlimited_error_clause(states: Mapping[str, SignalBounds]) -> str:
    """States differ in unit, so it names the one whose error is largest beside its own peak."""
    peaks = {name: max(-bounds.lower, bounds.upper) for name, bounds in states.items()}
    least = max(_AT_REST * max(peaks.values()), math.ulp(0.0))
    name = max(states, key=lambda name: states[name].max_error_bound / max(peaks[name], least))
    error = states[name].max_error_bound
    size = f"{with_unit(round_up(error, 3), states[name].unit)} in {name}"
    if peaks[name] > least and _SHARES[0] < (share := error / peaks[name]) < _SHARES[1]:
        size += f", {round_up(100 * share, 2)}% of that state's peak"
    return f"the error was not limited by a max_error: it is up to {size}"
