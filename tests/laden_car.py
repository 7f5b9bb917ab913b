"""Cars with a payload, from Newton's law and a root finder, as a reference."""

import numpy as np
import real_car
import whole_car
from car_equations import SEDAN, bump
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve


def quarter(payload, parts=None, road=bump, damper=lambda t, v: 1500 * v):
    """x' and the outputs, as a function of t and x."""
    mass = (SEDAN | (parts or {}))["sprung_mass"]

    def rows(t, x):
        found = real_car.rows(parts or {}, damper, road, t, x)
        found[[1, 6]] = (mass * found[1] - 9.81 * payload) / (mass + payload)
        return found

    return rows


def full(payload, car=whole_car.BMW, **given):
    def rows(t, x):
        found = whole_car.rows(car, t, x, **given)
        found[[1, 22]] = (car.sprung_mass * found[1] - 9.81 * payload) / (car.sprung_mass + payload)
        return found

    return rows


def rest(rows, size):
    def state(positions):
        return np.column_stack([positions, 0 * positions]).ravel()

    found, *_ = fsolve(
        lambda q: rows(0, state(q))[1:size:2], np.zeros(size // 2), xtol=1e-14, full_output=True
    )
    assert np.abs(rows(0, state(found))[:size]).max() < 1e-9
    return state(found)


def motion(rows, start, times):
    """Every state and output, a row for each time."""
    size = len(start)
    options = {"rtol": 1e-10, "atol": 1e-12, "max_step": 0.01}
    x = solve_ivp(lambda t, x: rows(t, x)[:size], (0, times[-1]), start, "DOP853", times, **options).y.T
    return np.array([np.r_[state, rows(t, state)[size:]] for t, state in zip(times, x, strict=True)])


def assert_encloses(trace, rows, start):
    """Returns the motion."""
    exact = motion(rows, start, trace.t_end)
    for name, values in zip(trace.names, exact.T, strict=True):
        slack = 1e-6 * np.abs(values).max() + 1e-7
        assert (trace[name].lower - slack <= values).all(), name
        assert (values <= trace[name].upper + slack).all(), name
    return exact
