"""A right-hand side's trace, evaluated apart from the spot check."""

import numpy as np
import pytest

from suspension_monitor.estimation.flow.system import sample
from suspension_monitor.estimation.signals.formulas import (
    ARGUMENT,
    Table,
    lift,
    substitute,
    variable,
    variables_in,
)
from suspension_monitor.estimation.signals.recording import record
from suspension_monitor.tracing.algebra.curves import curves_of
from suspension_monitor.tracing.running.runs import Call, traced
from suspension_monitor.tracing.trace import trace_system


def traced_values(fun, times, states, span=(0, 4)):
    found = traced(Call(fun, states.shape[1]), span, is_signal=False)
    rows = [[row.get(column, 0.0) for column in (*range(states.shape[1]), -1)] for row in found.rows]
    return system_values((rows, curves_of(found.forms, [])), times, states)


def system_values(system, times, states):
    """By the formulas that the proof is given. A curve's argument is a table of its values at the times."""
    rows, curves = system
    entries = sample(record([lift(entry) for row in rows for entry in row])[0], times)[0]
    found = np.einsum("tij,tj->ti", entries.reshape(len(times), len(rows), -1), np.c_[states, 0 * times + 1])
    order = np.argsort(times)
    for curve in curves:
        formula = substitute(curve.formula, ARGUMENT, variable(curve.argument))
        for each in variables_in(formula):
            y = sum(float(gain) * states[order, k] for k, gain in each.gains)
            formula = substitute(formula, each, lift(Table(times[order], y, "hold")))
        for row, gain in curve.gains.items():
            found[:, row] += float(gain) * sample(record([formula])[0], times)[0][:, 0]
    return found


# So short that only a spot check which knows where to look could find it.
KERB = (20.1, 20.10001)


def kerb(t):
    return 0.05 if KERB[0] <= t < KERB[1] else 0.0


def system_of(road, visited=None):
    return trace_system(Call(lambda t, x: road(t) - x, 1), np.ones(1), (0, 60), visited)


def assert_kerb(road, start, end):
    """The traced road, like the real one, is 0.05 between these times and 0 beside them."""
    times = start + (end - start) * np.array([-0.01, 0.01, 0.99, 1.01])
    found = system_values(system_of(road), times, np.zeros((4, 1)))[:, 0]
    assert found == pytest.approx([0, 0.05, 0.05, 0], abs=1e-12)
