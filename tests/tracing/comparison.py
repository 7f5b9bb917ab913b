"""A right-hand side's trace, evaluated apart from the spot check."""

import numpy as np

from suspension_monitor.estimation.flow.system import sample
from suspension_monitor.estimation.signals.formulas import ARGUMENT, Table, lift, substitute
from suspension_monitor.estimation.signals.recording import record
from suspension_monitor.tracing.algebra.curves import curves_of
from suspension_monitor.tracing.running.runs import Call, traced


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
        y = sum(float(gain) * states[order, k] for k, gain in curve.argument)
        formula = substitute(curve.formula, ARGUMENT, lift(Table(times[order], y, "hold")))
        for row, gain in curve.gains.items():
            found[:, row] += float(gain) * sample(record([formula])[0], times)[0][:, 0]
    return found
