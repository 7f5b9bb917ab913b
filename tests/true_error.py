"""Holds a result against an exact solution, with a Hermite spline that shares no code with the product."""

import numpy as np

ORACLE_ERROR = 1e-13  # of a signal's size: the closed forms are evaluated in floating point


def hermite(knots, x, slope, t):
    right = np.array([slope(np.nextafter(a, np.inf), y) for a, y in zip(knots, x, strict=True)])
    left = np.array([slope(np.nextafter(a, -np.inf), y) for a, y in zip(knots, x, strict=True)])
    k = np.clip(knots.searchsorted(t, "right") - 1, 0, len(knots) - 2)
    h = np.diff(knots)[k, None]
    s = (t - knots[k])[:, None] / h
    return (
        x[k]
        + s * s * (3 - 2 * s) * (x[k + 1] - x[k])
        + h * s * (1 - s) * ((1 - s) * right[k] - s * left[k + 1])
    )


def probes(trace, count=12):
    """Times inside every row, and the row of each."""
    shares = np.linspace(1e-4, 1 - 1e-4, count)
    t = trace.t_start[:, None] + (trace.t_end - trace.t_start)[:, None] * shares
    return t.ravel(), np.arange(len(trace)).repeat(count)


def column(trace, field, names=None):
    return np.column_stack([getattr(trace[name], field) for name in names or trace.names])


def looseness(result, slope, exact, outputs=None, oracle_error=ORACLE_ERROR):
    """Asserts containment. Returns bound over true error at the peak and at the median step, worst signal.

    `exact(t)` gives one array per state, and `outputs(t, x)` one per output.
    """
    trace, (t, row) = result.trace, probes(result.trace, 24)
    truth, spline = np.column_stack(exact(t)), hermite(result.t, result.x, slope, t)
    if outputs:
        truth, spline = (np.column_stack([x, *outputs(t, x.T)]) for x in (truth, spline))
    error, size = np.abs(truth - spline), np.abs(truth).max(0)
    slack, bound = oracle_error * size, column(trace, "error_bound")[row]
    assert (bound >= error - slack).all()
    assert (column(trace, "lower")[row] <= truth + slack).all()
    assert (column(trace, "upper")[row] >= truth - slack).all()
    firsts = t.searchsorted(result.t[:-1])
    step_error = np.maximum(np.maximum.reduceat(error, firsts), 1e-7 * size)
    step_bound = np.maximum.reduceat(bound, firsts)
    floor = np.array([bounds.max_error_floor for bounds in result.signals.values()])
    assert (floor <= 1.02 * step_error.max(0)).all()
    return (step_bound.max(0) / step_error.max(0)).max(), np.median(step_bound / step_error, axis=0).max()


def assert_tight(result, slope, exact, outputs=None, oracle_error=ORACLE_ERROR):
    peak, median = looseness(result, slope, exact, outputs, oracle_error)
    assert peak <= 1.05
    assert median <= 1.25
