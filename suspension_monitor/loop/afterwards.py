"""Whether a proved plan's last command can go on for ever, on a road of the same roughness that is unseen.

This is for a linear quarter car. Count its state z from the rest, and from the road under the wheel. Under the
last command it obeys z' = A z + b w, with a white w. Let X > 0 have A X + X A' + b b' <= 0. Then:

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
_FLOOR = 1e-6  # of X's own diagonal, and of its rate: X is solved for with this much more drive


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
    from scipy.linalg import eigh, solve_continuous_lyapunov

    loop = commands.loop
    last = ending.commands[:, -1 - math.ceil(loop.delay / loop.step) :]
    levels = dict(zip(commands.names, last[:, -1].tolist(), strict=True))
    if np.ptp(last, axis=1).any() or levels["force"] or not (levels["damping"] > 0 and ending.intensity > 0):
        return not_proved("the plan does not end on a steady damper alone, on a moving car")
    tabled = car.tabled
    size = car.states
    slopes = tabled.linear[:, : car.size] + levels["damping"] * tabled.directions.T @ tabled.linear[car.size, None, : car.size]
    relative = np.hstack([np.eye(size), -car.rigid[:size]])
    rates = slopes[:size, :size]
    drive = ending.intensity * np.outer(relative[:, size], relative[:, size])
    steady = solve_continuous_lyapunov(rates, -drive)
    steady = solve_continuous_lyapunov(rates, -drive - _FLOOR * np.abs(rates).max() ** 0.5 * np.diag(steady.diagonal()))
    if not (eigh(rates @ steady + steady @ rates.T + drive)[0].max() < 0 < eigh(steady)[0].min()):
        return not_proved("the car is too lightly damped")
    inverse = np.linalg.inv(steady)
    mean = relative @ np.r_[0.5 * (ending.lower + ending.upper) - car.rest[:size], ending.road]
    reach = math.sqrt(mean @ inverse @ mean) + 0.5 * (ending.upper - ending.lower) @ np.sqrt(inverse.diagonal())
    excess = max(eigh(relative @ ending.covariance @ relative.T, steady)[0].max(), 1.0)
    chance = 0.0
    for bound in bounds_of(commands, car):
        row = slopes[int(bound["row"])]
        if abs(row @ car.rigid).max() > 1e-9 * np.abs(row).max():
            return not_proved("a limit is on a height, and the road's wanders without bound")
        spread = _MARGIN * math.sqrt(row[:size] @ steady @ row[:size])
        drift = _MARGIN * math.sqrt(row[:size] @ rates @ steady @ rates.T @ row[:size])
        margin = bound["value"] - bound["sign"] * tabled.linear[int(bound["row"])] @ car.rest - reach * spread
        beta = max(margin, 0.0) / (math.sqrt(excess) * spread)
        chance += math.exp(-0.5 * beta**2) * (1 + beta * drift / spread * loop.step * loop.steps / math.sqrt(2 * math.pi))
    if not _MARGIN * chance <= loop.risk:
        return not_proved("the plan ends too near a limit for its last command to be sure of the risk")
    return Afterwards(True, "If the plan's last command is held, every later horizon on this class of road keeps the risk too.")
