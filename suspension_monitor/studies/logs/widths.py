"""The narrowest widths whose tube holds what a model misses. For a linear car the tube is linear in them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..._arrays import Floats, Integers
from ..._format import round_up
from ...simulation.scenario import Scenario
from ...vehicle.model import Model, rest_of
from .predictor import Predictor
from .rows import Rows

_CHUNK = 2000  # horizons at a time
_NOISES = 3.0  # standard deviations of a sensor, that the start's widths hold at least
_PUSHING = ("body_force", "wheel_force", "moment")
_TYPICAL_SPEED = 0.1  # m/s, across which a damper's slope is taken


def chunks(starts: Integers) -> Iterator[Integers]:
    return (starts[first : first + _CHUNK] for first in range(0, len(starts), _CHUNK))


def narrowest(scenario: Scenario, predictor: Predictor, starts: Integers, margin: float) -> dict[str, Any]:
    """An [uncertainty] table."""
    widths = (_of_tube if predictor.log.has_road else _of_balance)(scenario, predictor, starts)
    return scaled(widths, margin)


def scaled(widths: Mapping[str, Any], factor: float) -> dict[str, Any]:
    def one(width: Any) -> Any:
        if isinstance(width, str):
            return f"{one(float(width.removesuffix('%'))):g}%"
        return [one(each) for each in width] if np.ndim(width) else float(round_up(factor * float(width), 3))

    return {key: one(width) for key, width in widths.items() if isinstance(width, str) or np.any(width)}


def _of_tube(scenario: Scenario, predictor: Predictor, starts: Integers) -> dict[str, Any]:
    log = predictor.log
    model = predictor.model
    misses = np.max(
        [
            np.abs(predictor.predicted(each, log.steps) - predictor.measured(each, log.steps)).max(axis=1)
            for each in chunks(starts)
        ],
        axis=0,
    )
    keys = _pushing_keys(model)
    gains = _tube_gains(scenario, predictor, keys)
    least = np.r_[_NOISES * predictor.start_noises, np.zeros(len(keys))]
    widths = _least_cover(
        gains.reshape(-1, gains.shape[-1]),
        misses.ravel(),
        np.repeat(misses.mean(axis=1), log.steps + 1),
        least,
    )
    size = len(model.states)
    return {"x0": widths[:size].tolist(), **dict(zip(keys, widths[size:].tolist(), strict=True))}


def _pushing_keys(model: Model) -> dict[str, list[str]]:
    """The inputs that each key covers. In a general model, all inputs take what it misses."""
    keys: dict[str, list[str]] = {}
    for name, each in model.inputs.items():
        if not model.corners or each.role in _PUSHING[1:] or name == "body_force":
            keys.setdefault(each.keys[-1], []).append(name)
    return keys


def _tube_gains(scenario: Scenario, predictor: Predictor, keys: Mapping[str, list[str]]) -> Floats:
    """By signal, time and width: the half-width that a unit of it gives, for the car near its rest."""
    from scipy.linalg import expm

    model = predictor.model
    log = predictor.log
    size = len(model.states)
    pushing = [name for names in keys.values() for name in names if not model.inputs[name].law]
    inputs = {name: float(np.mean(values)) for name, values in predictor.felt.items()}
    inputs = {name: scenario._signals[name].literal or 0.0 for name in pushing} | inputs
    inputs |= {corner.named("road_velocity"): 0.0 for corner in model.corners}
    inputs |= {corner.named("road"): 0.0 for corner in model.corners}
    rows = Rows(model, scenario._signals, list(inputs))
    nudges = np.array(
        [_TYPICAL_SPEED if model.units[name].endswith("/s") else 1e-4 for name in model.states]
        + [1.0] * len(pushing)
    )
    moved = np.hstack([np.diag(nudges), -np.diag(nudges)])
    given = {
        name: value + (moved[size + pushing.index(name)] if name in pushing else 0 * moved[0])
        for name, value in inputs.items()
    }
    found = rows(np.full(moved.shape[1], log.t[0]), rest_of(model)[:, None] + moved[:size], given)
    slopes = (found[:, : len(nudges)] - found[:, len(nudges) :]) / (2 * nudges)
    reads = np.vstack([np.eye(size, len(nudges)), slopes[size:]])[
        [list(model.units).index(name) for name in predictor.compared]
    ]
    flow = expm(log.step * slopes[:size, :size])
    free = [reads[:, :size]]
    for _ in range(log.steps):
        free.append(free[-1] @ flow)
    impulses = np.abs(np.array(free) @ slopes[:size, size:])
    forced = log.step * (np.cumsum(impulses, axis=0) - 0.5 * (impulses + impulses[0])) + np.abs(
        reads[:, size:]
    )
    sums = np.array([[name in names for names in keys.values()] for name in pushing], float).reshape(
        len(pushing), len(keys)
    )
    return np.concatenate([np.abs(free), forced @ sums], axis=-1).transpose(1, 0, 2)


def _least_cover(gains: Floats, misses: Floats, sizes: Floats, least: Floats) -> Floats:
    """The widths w with gains w >= misses whose mean of gains w, over each signal's own size, is least."""
    from scipy.optimize import linprog

    sizes = np.where(sizes > 0, sizes, 1.0)
    is_reached = gains.any(axis=1)
    gains = gains[is_reached] / sizes[is_reached, None]
    misses = np.nan_to_num(misses[is_reached] / sizes[is_reached], nan=1e6, posinf=1e6)
    scales = np.where(gains.any(axis=0), gains.max(axis=0, initial=0.0), 1.0)
    gains = gains / scales
    bounds = [(each, None) for each in least * scales]
    solved = linprog(gains.mean(axis=0) + 1e-9, -gains, -misses, bounds=bounds)
    return (least * scales if solved.x is None else solved.x) / scales


def _of_balance(scenario: Scenario, predictor: Predictor, starts: Integers) -> dict[str, Any]:
    """Without a road, each signal is the balance of forces at one instant."""
    model = predictor.model
    steps = predictor.log.steps
    predicted = np.concatenate([predictor.predicted(each, steps) for each in chunks(starts)], axis=1)
    misses = np.abs(predicted - predictor.measured(starts, steps))
    widths: dict[str, Any] = {}
    for name, key, inertia in _balances(scenario):
        if name in predictor.compared:
            widths[key] = inertia * float(misses[predictor.compared.index(name)].max())
    for corner in (each for each in model.corners if each.named("damper_force") in predictor.compared):
        k = predictor.compared.index(corner.named("damper_force"))
        order = np.abs(predicted[k]).ravel().argsort()
        sizes = np.abs(predicted[k]).ravel()[order]
        # Only a miss that is larger than all at smaller forces can bind.
        worst = np.maximum.accumulate(misses[k].ravel()[order])
        binds = np.r_[True, np.diff(worst) > 0]
        share, force = _least_band(sizes[binds], worst[binds], float(sizes.mean()))
        widths |= {corner.named("damping"): f"{100 * share}%"} if share > 1e-4 else {}
        widths[corner.named("force")] = force * corner.parts.motion_ratio
    return widths


def _least_band(sizes: Floats, misses: Floats, mean: float) -> tuple[float, float]:
    from scipy.optimize import linprog

    solved = linprog(
        [mean, 1.0], -np.column_stack([sizes, np.ones(len(sizes))]), -misses, bounds=[(0, 0.5), (0, None)]
    )
    return (0.0, float(misses.max())) if solved.x is None else (float(solved.x[0]), float(solved.x[1]))


def _balances(scenario: Scenario) -> Iterator[tuple[str, str, float]]:
    """Each of the body's accelerations, the input that pushes it, and its inertia."""
    parameters = scenario._model.parameters
    yield "body_acceleration", "body_force", parameters["sprung_mass"].value + parameters["payload"].value
    for angle in ("pitch", "roll"):
        if inertia := getattr(scenario.model, f"{angle}_inertia", None):
            yield f"{angle}_acceleration", f"{angle}_moment", inertia


def balance_widths(scenario: Scenario, predictor: Predictor, starts: Integers, predicted: Floats) -> Floats:
    """Without a road: what the widths of the forces and of the dampers allow each compared signal.

    A dyno's loop is wide at zero speed, where no band is, so the width of `force` counts for the damper too.
    """
    model = scenario._model
    doubts = scenario._doubts
    places = (starts[:, None] + np.arange(predictor.log.steps + 1)).ravel()
    x = predictor.steered(rest_of(model)[:, None] + 0 * places, places)
    found = np.zeros(predicted.shape)
    inertias = list(_balances(scenario))
    for name, key, inertia in inertias:
        if name in predictor.compared:
            found[predictor.compared.index(name)] += doubts.width_of(key).absolute / inertia
    for corner in model.corners:
        ratio = corner.parts.motion_ratio
        rate = predictor.log.rates[corner.named("travel")][places].reshape(predicted.shape[1:])
        name = corner.named("damper_force")
        force = predictor.signals(x, places, [name]).reshape(rate.shape)
        force = predicted[predictor.compared.index(name)] if name in predictor.compared else force
        absolute, share = doubts.width_of(corner.named("damping"))
        band = absolute * ratio * np.abs(rate) + share * np.abs(force)
        band += doubts.width_of(corner.named("force")).absolute / ratio
        if name in predictor.compared:
            found[predictor.compared.index(name)] += band
        for (name, _, inertia), arm in zip(inertias, corner.arms, strict=True):
            if name in predictor.compared:
                found[predictor.compared.index(name)] += abs(float(arm)) * ratio * band / inertia
    return found
