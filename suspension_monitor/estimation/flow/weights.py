"""Weights for the states, under which |A| looks as small as it is. Any positive weights are sound."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._arrays import Floats
from .system import LinearSystem

_SAMPLES = np.linspace(0, 1, 19)[1:-1] ** 1.1  # uneven, so that no period hides between them
_SETTLED = 1024
_STATES = 200
_FASTER = 8  # than at rest, that the rate in motion may be
_AMPLITUDES = 1e-2, 1e-3, 1e-4, 1e-5  # of the weights, of which the least is 1


def balance(system: LinearSystem, start: float, end: float) -> tuple[Floats, float]:
    """Weights for a typical |A| on this span, and its norm."""
    at_rest = weights_for(system, typical_signals(system, start, end), end - start)
    moving = weights_in_motion(system, start, end)
    return next((each for each in moving if 0 < each[1] <= _FASTER * at_rest[1]), at_rest)


def weights_in_motion(system: LinearSystem, start: float, end: float) -> Iterator[tuple[Floats, float]]:
    """A curve of several arguments may have no slope at rest. So all are tried at ever smaller states."""
    curves = system.tape.curves
    if (curves["first"] == curves["last"]).all():
        return
    gains = curves["gain"]
    typical = typical_signals(system, start, end)
    random = np.random.default_rng(0)
    shape = _STATES, system.size
    states = weights_for(system, typical, end - start)[0] * random.choice([-1, 1], shape)
    states *= 10 ** random.uniform(-3, 0, shape)
    times = np.resize(start + (end - start) * _SAMPLES, _STATES)
    for amplitude in _AMPLITUDES:
        slopes = np.abs(system.linearised(times, times, amplitude * states)[:, gains])
        moving = typical.copy()
        moving[gains] = np.fmax(typical[gains], np.fmax.reduce(slopes, axis=0))
        yield weights_for(system, moving, end - start)


def typical_signals(system: LinearSystem, start: float, end: float) -> Floats:
    times = start + (end - start) * _SAMPLES
    values = system.linearised(times, times, np.zeros((len(times), system.size)))
    return np.fmax.reduce(np.abs(values), axis=0, initial=0.0)


def weights_for(system: LinearSystem, typical: Floats, span: float) -> tuple[Floats, float]:
    """Weights d with |A| d < rate d for a rate just above the spectral radius of |A|; and its norm.

    d = (I - |A|/rate)^-1 1 does that. A long one-way chain would spread such weights over dozens of
    orders of magnitude, so the rate doubles until doubling no longer changes them much.
    """
    size = system.size
    columns, signals = system.terms.places[system.in_a].T
    sizes = np.zeros((size, size))
    with np.errstate(all="ignore"):
        entries = np.abs(system.terms.coefficients[system.in_a]) * typical[signals]
        np.add.at(sizes, (system.rows[system.in_a], columns), entries)
        try:
            rate = max(1.05 * np.abs(np.linalg.eigvals(sizes)).max(), 4 / span)
            weights = _weights(sizes, rate)
            for _ in range(64):
                rate *= 2
                flatter = _weights(sizes, rate)
                if (weights > 0).all() and (weights < _SETTLED * flatter).all():
                    return np.clip(weights, 1.0, 1e100), float((sizes @ weights / weights).max())
                weights = flatter
        except np.linalg.LinAlgError:
            pass
    return np.ones(size), 0.0


def _weights(sizes: Floats, rate: float) -> Floats:
    return np.linalg.solve(np.eye(len(sizes)) - sizes / rate, np.ones(len(sizes))).astype(np.float64)
