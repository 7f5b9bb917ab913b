"""Scenarios whose bounds diverge, although their motions stay small."""

import numpy as np

import suspension_monitor as sm


def saddle(end, curves=(), **limit):
    """x1 = exp(-10 t) = -x2, beside a mode that grows as fast. Only the bound's roundings stir it."""
    model = sm.LinearModel(A=[[0, 10], [10, 0]], curves=curves)
    limits = [sm.Limit(signal="x1", **limit)] if limit else []
    return sm.Scenario(t_span=(0, end), model=model, x0=[1, -1], limits=limits)


def audited(scenario):
    t = np.linspace(*scenario.t_span, 2001)
    return sm.audit(scenario, t, np.outer(np.exp(-10 * t), [1, -1]))


def bouncing(end, table_end=1e6, **limit):
    """A mass on a knee. No motion has more energy than it starts with, so x1 stays within 0.072."""
    stop = sm.Curve(
        name="stop",
        argument=[1, 0],
        direction=[0, -1],
        y=[-table_end, 0, table_end],
        value=[0, 0, 1500 * table_end],
    )
    return sm.Scenario(
        t_span=(0, end),
        model=sm.LinearModel(A=[[0, 1], [-100, -1]], curves=[stop]),
        x0=[-0.002, 0],
        uncertainty={"x0": [0.02, 0]},
        limits=[sm.Limit(signal="x1", **limit)] if limit else [],
    )
