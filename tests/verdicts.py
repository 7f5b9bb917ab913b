"""Real verdicts of any status, on a clock that runs."""

import itertools
import math

import suspension_monitor as sm

_STATES = {"o": 0.0, "w": 0.9, "c": 2.0, "u": math.nan}


def verdicts(letters):
    """One for each of o(k), w(arning), c(ritical) and u(nknown)."""
    limits = [sm.Limit(signal="x1", min=-1, max=1)]
    monitor = sm.Monitor(sm.Scenario(t_span=(0, 1), model=sm.LinearModel(A=[[-1]]), limits=limits), 0.1, 2)
    return [monitor.check(t, [_STATES[letter]]) for t, letter in zip(itertools.count(), letters)]
