"""Drives on one even grid, side by side, with the places at which a horizon may start."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..._errors import InputError
from ...estimation.flow.system import sample
from ...estimation.signals.recording import record
from ...files.logs.channels import Channel
from ...simulation.loop_settings import Loop
from ...simulation.scenario import Scenario
from ...vehicle.inputs import most_specific
from .drives import Drive

HELD_ROLES = ("damping", "setting")
_GAP = 5.0  # of a channel's usual steps
_SMOOTHED = 0.03  # s, over which a slope is taken
_MOST_SAMPLES = 50_000_000


class Piece(NamedTuple):
    """A stretch of one drive without a gap, as places on the grid."""

    drive: str
    start: int
    stop: int


@dataclass(frozen=True)
class Log:
    step: float
    steps: int  # of a horizon
    t: Floats  # each drive's own clock
    pieces: Sequence[Piece]
    inputs: dict[str, Floats]  # by the model's names: all that is not one constant
    measured: dict[str, Floats]
    rates: dict[str, Floats]  # of what is measured
    noises: dict[
        str, tuple[float, float]
    ]  # what smoothing takes from each measured signal, and from its rate
    speed: Floats | None
    has_road: bool  # if not, the measured travel drives the body

    def starts(self, stride: int, warm_up: int, shares: tuple[float, float] = (0.0, 1.0)) -> Integers:
        """Of the horizons that lie within these shares of each piece."""
        found = []
        for _, start, stop in self.pieces:
            first, last = (start + round(share * (stop - start)) for share in shares)
            found.append(np.arange(max(first, start + warm_up), last - self.steps, stride))
        return np.concatenate(found)

    def drive_at(self, place: int) -> str:
        return next(piece.drive for piece in self.pieces if place < piece.stop)

    def turned(self, name: str) -> Log:
        """With the other sign for one channel."""
        inputs, measured, rates = (
            {key: -values if key == name else values for key, values in each.items()}
            for each in (self.inputs, self.measured, self.rates)
        )
        return replace(self, inputs=inputs, measured=measured, rates=rates)


def gridded(drives: Sequence[Drive], scenario: Scenario, notes: list[str]) -> Log:
    model = scenario._model
    loop = scenario.loop or Loop()
    logged = drives[0].channels
    keys = {
        name: key
        for name, each in model.inputs.items()
        if not each.stand_in
        if (key := most_specific(each.keys[:1] if each.role == "road" else each.keys, logged))
    }
    measured = [name for name in model.units if name in logged]
    for key in logged.keys() - keys.values() - {*measured, "speed"}:
        notes.append(f"The logged {key} is not used, as this model takes no such input.")
    if not measured:
        raise InputError(
            f"{drives[0].name} holds no state or output by name, only {', '.join(logged)}. Name one, "
            "as in --column travel=NAME."
        )
    has_road = all(_is_known(corner.named("road"), keys, scenario) for corner in model.corners)
    usual = min(_usual_step(logged[name]) for name in measured)
    parts = 1 if has_road else max(math.floor(loop.step / usual + 1e-6), 1)
    step = loop.step / parts
    used = [*keys.values(), *measured, *(["speed"] if "speed" in logged else [])]
    spans = [(drive, span) for drive in drives for span in _unbroken(drive, used, loop.step, notes)]
    if sum(end - start for _, (start, end) in spans) > _MOST_SAMPLES * step:
        raise InputError(
            f"the logs last more than {_MOST_SAMPLES:,} steps. Give fewer, or check the unit of time."
        )
    grids = [
        (drive, start + step * np.arange(math.floor((end - start) / step + 1e-6) + 1))
        for drive, (start, end) in spans
    ]
    grids = [(drive, grid) for drive, grid in grids if len(grid) > loop.steps * parts]
    if not grids:
        raise InputError(
            f"no log has all its channels for one horizon, {loop.step * loop.steps:g} s. Check their clocks."
        )
    t = np.concatenate([grid for _, grid in grids])
    ends = itertools.pairwise(np.cumsum([0, *(len(grid) for _, grid in grids)]).tolist())
    pieces = [Piece(drive.name, *each) for (drive, _), each in zip(grids, ends, strict=True)]

    def joined(key: str, is_held: bool = False) -> Floats:
        return np.concatenate([_on(grid, drive.channels[key], is_held) for drive, grid in grids])

    inputs = {name: joined(key, model.inputs[name].role in HELD_ROLES) for name, key in keys.items()}
    for name, signal in scenario._signals.items():
        if name not in keys and signal.literal is None and (has_road or model.inputs[name].role != "road"):
            inputs[name] = sample(record([signal])[0], t)[0][:, 0]
    slopes = {name: [_smoothed(grid, drive.channels[name]) for drive, grid in grids] for name in measured}
    rates = {name: np.concatenate([each.rate for each in found]) for name, found in slopes.items()}
    noises = {
        name: (max(each.noise for each in found), max(each.rate_noise for each in found))
        for name, found in slopes.items()
    }
    speed = joined("speed") if "speed" in logged else None
    values = {name: joined(name) for name in measured}
    return Log(step, loop.steps * parts, t, pieces, inputs, values, rates, noises, speed, has_road)


def _is_known(road: str, keys: dict[str, str], scenario: Scenario) -> bool:
    """A road that is not logged counts only if the scenario states it as one number, as for a rig that
    stands.
    """
    is_stated = most_specific(scenario._model.inputs[road].keys, scenario.inputs) is not None
    return road in keys or (is_stated and scenario._signals[road].literal is not None)


def _usual_step(channel: Channel) -> float:
    steps = np.diff(channel.t)
    if not (steps > 0).any():
        raise InputError("the clock of a log stands still. Check --column time=NAME.")
    return float(np.median(steps[steps > 0]))


def _unbroken(drive: Drive, used: Sequence[str], step: float, notes: list[str]) -> list[tuple[float, float]]:
    """The spans in which every channel has its samples."""
    channels = [drive.channels[key] for key in used]
    start = max(float(each.t[0]) for each in channels)
    end = min(float(each.t[-1]) for each in channels)
    gaps = sorted(
        {
            (float(each.t[k]), float(each.t[k + 1]))
            for each in channels
            for k in np.flatnonzero(np.diff(each.t) > max(_GAP * _usual_step(each), step))
        }
    )
    gaps = [gap for gap in gaps if gap[1] > start and gap[0] < end]
    if gaps:
        notes.append(
            f"{drive.name} has {len(gaps):,} gap{'s' * (len(gaps) > 1)}, "
            f"the first at {gaps[0][0]:.6g} s. No horizon spans one."
        )
    spans = []
    for begins, ends in gaps:
        spans.append((start, begins))
        start = max(start, ends)
    return [span for span in [*spans, (start, end)] if span[0] < span[1]]


def _on(grid: Floats, channel: Channel, is_held: bool) -> Floats:
    if not is_held:
        return np.interp(grid, *channel)
    nudge = 1e-6 * (grid[1] - grid[0])
    return channel.values[np.maximum(channel.t.searchsorted(grid + nudge, "right") - 1, 0)]


class _Slope(NamedTuple):
    rate: Floats
    noise: float
    rate_noise: float


def _smoothed(grid: Floats, channel: Channel) -> _Slope:
    """By local polynomials, at the channel's own pace. A slow log needs a high order to follow the wheel."""
    from scipy.signal import savgol_coeffs, savgol_filter

    step = _usual_step(channel)
    window = max(round(_SMOOTHED / step) | 1, 7)
    order = 6 if step > 0.007 else 4
    even = grid[0] + step * np.arange(max(math.ceil((grid[-1] - grid[0]) / step - 1e-6) + 1, window))
    values = np.interp(even, *channel)
    rate = savgol_filter(values, window, order, deriv=1, delta=step)
    noise = float(np.std(values - savgol_filter(values, window, 4)))
    gain = float(np.linalg.norm(savgol_coeffs(window, order, deriv=1, delta=step)))
    return _Slope(np.interp(grid, even, rate), noise, gain * noise)
