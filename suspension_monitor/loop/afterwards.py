"""Whether a proved plan's last command can go on for ever, on a road of the same roughness that is unseen.

This is for a linear quarter car. Count its state z from the rest, and from the road under the wheel. Under
the last command it obeys z' = A z + b w, with a white w. Let X > 0 have A X + X A' + b b' <= 0. Then:

  - z' X^-1 z never rises along a free motion. So if the plan ends with a mean within r of 0 in that norm, a
    row's mean stays within r s for ever, where s^2 = c X c'.
  - A covariance that is below a X, with a >= 1, stays so. So the row's deviation stays below sqrt(a) s, and
    that of its drift below sqrt(a) s_v.

With those steady figures, estimation/noise/chance.py bounds the chance for any later horizon. This is plain
floating point on matrices of four rows, with margins far above its roundings.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .commands import Commands
from .forecast.car import QuickCar
from .forecast.outlook import bounds_of

_MARGIN = 1.001
_MORE_DRIVE = 1e-3  # of each state's variance, a second


class Ending(NamedTuple):
    """Where a proved plan leaves the car and its road."""

    lower: Floats  # of the states, without the roughness
    upper: Floats
    road: float
    covariance: Floats  # of the states and the road
    commands: Floats  # by command and cycle
    intensity: float


class Afterwards(NamedTuple):
    lasts: bool
    words: str


def not_proved(cause: str) -> Afterwards:
    return Afterwards(False, f"Nothing is proved after the horizon: {cause}.")


def obstacle_to_lasting(commands: Commands) -> str | None:
    """Why no plan of this scenario can be proved to last."""
    model = commands.model
    doubts = commands.scenario._doubts
    if len(model.corners) > 1 or model.corners[0].real_parts:
        return "that takes a linear quarter car"
    if doubts.inputs or doubts.parameters or any(model.inputs[name].lag for name in commands.names):
        return "that takes a car with no lag, and no uncertainty but its start"
    if any(commands.constant(name) != 0 for name in commands.previews if name != "road"):
        return "the scenario has an outside force"
    return None


def afterwards(commands: Commands, car: QuickCar, ending: Ending) -> Afterwards:
    loop = commands.loop
    last = ending.commands[:, -1 - math.ceil(loop.delay / loop.step) :]
    levels = dict(zip(commands.names, last[:, -1].tolist(), strict=True))
    if np.ptp(last, axis=1).any() or levels["force"] or not (levels["damping"] > 0 and ending.intensity > 0):
        return not_proved("the plan does not end on a steady damper alone, on a moving car")
    size = car.states
    linear = car.tabled.linear
    slopes = linear[:, : car.size] + levels["damping"] * np.outer(
        car.tabled.directions[0], linear[car.size, : car.size]
    )
    relative = np.hstack([np.eye(size), -car.rigid[:size]])
    rates = slopes[:size, :size]
    root = _steady_root(rates, math.sqrt(ending.intensity) * relative[:, size])
    if root is None:
        return not_proved("the car is too lightly damped")
    whitening = np.linalg.inv(root)
    mean = relative @ np.r_[0.5 * (ending.lower + ending.upper) - car.rest[:size], ending.road]
    reach = np.linalg.norm(whitening @ mean) + 0.5 * (ending.upper - ending.lower) @ np.linalg.norm(
        whitening, axis=0
    )
    onto = whitening @ relative
    excess = max(np.linalg.eigvalsh(onto @ ending.covariance @ onto.T).max(), 1.0)
    chance = 0.0
    for bound in bounds_of(commands, car):
        row = int(bound["row"])
        if car.needs_datum(row):
            return not_proved("a limit is on a height, and that of the road wanders without bound")
        spread = _MARGIN * np.linalg.norm(slopes[row, :size] @ root)
        drift = _MARGIN * np.linalg.norm(slopes[row, :size] @ rates @ root)
        margin = bound["value"] - bound["sign"] * linear[row] @ car.rest - reach * spread
        beta = max(margin, 0.0) / (math.sqrt(excess) * spread)
        swings = beta * drift / spread * loop.step * loop.steps / math.sqrt(2 * math.pi)
        chance += math.exp(-0.5 * beta**2) * (1 + swings)
    if not _MARGIN * chance <= loop.risk:
        return not_proved("the plan ends too near a limit for its last command to be sure of the risk")
    words = (
        "As seen from now, each later horizon keeps the risk too, if the plan's last command is held "
        "on this class of road at no more than this speed."
    )
    return Afterwards(True, words)


def _steady_root(rates: Floats, push: Floats) -> Floats | None:
    """L with X = L L'. X is solved for with a little more drive, so that its inequality is plain to check."""
    identity = np.eye(len(rates))
    lyapunov = np.kron(rates, identity) + np.kron(identity, rates)
    drive = np.outer(push, push)
    try:
        exact = np.linalg.solve(lyapunov, -drive.ravel()).reshape(drive.shape)
        more = _MORE_DRIVE * np.diag(exact.diagonal())
        steady = np.linalg.solve(lyapunov, -(drive + more).ravel()).reshape(drive.shape)
        root = np.linalg.cholesky(0.5 * (steady + steady.T))
        change = rates @ root @ root.T
        np.linalg.cholesky(-(change + change.T + drive + 0.5 * more))
    except np.linalg.LinAlgError:
        return None
    return np.array(root)
