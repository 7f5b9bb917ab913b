"""An estimate as the start of a proof, with heights that count from the road under the wheels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.arithmetic.arena import copy_into
from ...estimation.arithmetic.jit import inlined, kernel
from ...estimation.arithmetic.matrices import multiply, times
from ..commands import Commands
from ..forecast.car import QuickCar
from ..forecast.outlook import Start
from .tracks import Ahead, Sight

# On a covariance that was found in plain floating point, with the noise summed by the trapezoid rule.
_COVARIANCE_MARGIN = 1.05


class Placed(NamedTuple):
    start: Start
    roads: Floats  # each wheel's, in the start's datum
    for_proof: Floats  # the covariance of a `RoughStart`


class Datum(NamedTuple):
    """Rows over the states of a `QuickCar`."""

    levelled: Floats  # the same states, with the road under the wheels as level as it can be
    with_twists: Floats  # the states of a proof from readings ...
    roads_alone: Floats  # ... and from a state, whose own widths are in the worst-case tube
    deflections: Floats  # each tyre's
    state_variances: Floats  # by the car's state
    product: Floats  # scratch
    tyres: Floats  # likewise: the covariance of the deflections


def twists_of(car: QuickCar) -> Floats:
    """Four wheels stand on a twisted road, which no datum makes level. This has a row for that."""
    arms = car.rigid[car.roads]
    return np.linalg.svd(arms)[0][:, arms.shape[1] :].T


def new_datum(commands: Commands, car: QuickCar) -> Datum:
    identity = np.eye(car.size)
    states = identity[: car.states]
    roads = identity[car.roads]
    twists = twists_of(car) @ roads
    wheels = [
        commands.model.states.index(corner.named("wheel_position")) for corner in commands.model.corners
    ]
    return Datum(
        identity - car.rigid @ np.linalg.pinv(car.rigid[car.roads]) @ roads,
        np.vstack([states, 0 * roads, twists]),
        np.vstack([0 * states, roads, 0 * twists]),
        identity[wheels] - roads,
        np.square(commands.scenario._doubts.start_widths / 2),
        np.zeros((car.size + len(twists), car.size)),
        np.zeros((len(wheels), len(wheels))),
    )


def new_placed(datum: Datum, ahead: Ahead) -> Placed:
    start = Start(np.zeros(len(datum.levelled)), np.zeros_like(datum.levelled))
    return Placed(start, np.zeros_like(ahead.heights), np.zeros((len(datum.with_twists),) * 2))


@kernel
def _covariance_of(out: Floats, rows: Floats, covariance: Floats, product: Floats) -> None:
    """It is exactly symmetric."""
    multiply(product[: len(rows)], rows, covariance)
    for i in range(len(rows)):
        for j in range(i + 1):
            entry = 0.0
            for k in range(len(covariance)):
                entry += product[i, k] * rows[j, k]
            out[i, j] = entry
            out[j, i] = entry


@inlined
def _fill_for_proof(placed: Placed, rows: Floats, product: Floats) -> None:
    """It has room for the roundings of a matrix that is nearly singular."""
    covariance = placed.for_proof
    _covariance_of(covariance, rows, placed.start.covariance, product)
    for i in range(len(rows)):
        spare = 1e-6 * abs(covariance[i, i])
        for j in range(len(rows)):
            covariance[i, j] *= _COVARIANCE_MARGIN
        covariance[i, i] += spare


@kernel
def place_estimate(placed: Placed, datum: Datum, estimate: Start, ahead: Ahead) -> None:
    mean = placed.start.mean
    times(mean, datum.levelled, estimate.mean, len(mean))
    _covariance_of(placed.start.covariance, datum.levelled, estimate.covariance, datum.product)
    for k in range(len(ahead.sights)):
        shift = mean[len(datum.state_variances) + k] - ahead.heights[k, 0]
        for edge in range(ahead.heights.shape[1]):
            placed.roads[k, edge] = ahead.heights[k, edge] + shift
    _fill_for_proof(placed, datum.with_twists, datum.product)


@kernel
def place_state(
    placed: Placed, datum: Datum, state: Floats, estimate: Start, ahead: Ahead, between: float
) -> None:
    """The state keeps its own datum. Where no preview gives the road in it, the estimate does.

    `between` is the variance of a road that is read between a preview's points.
    """
    mean, covariance = placed.start
    states = len(state)
    wheels = len(ahead.sights)
    _covariance_of(datum.tyres, datum.deflections, estimate.covariance, datum.product)
    for i in range(len(mean)):
        mean[i] = estimate.mean[i]
        for j in range(len(mean)):
            covariance[i, j] = estimate.covariance[i, j] if min(i, j) >= states + wheels else 0.0
    copy_into(mean[:states], state)
    for i in range(states):
        covariance[i, i] = datum.state_variances[i]
    for k in range(wheels):
        is_blind = ahead.sights[k] == Sight.NONE.value
        shift = 0.0
        for i in range(len(mean) if is_blind else 0):  # the wheel's height, less its tyre's deflection
            shift += datum.deflections[k, i] * ((state[i] if i < states else 0.0) - estimate.mean[i])
        for edge in range(ahead.heights.shape[1]):
            placed.roads[k, edge] = ahead.heights[k, edge] + shift
        mean[states + k] = placed.roads[k, 0]
        for other in range(wheels):
            if is_blind and ahead.sights[other] == Sight.NONE.value:
                covariance[states + k, states + other] = datum.tyres[k, other]
        if ahead.sights[k] == Sight.PASSED_ON.value:
            covariance[states + k, states + k] = between
    _fill_for_proof(placed, datum.roads_alone, datum.product)
