"""The figures that a fit may move. Each moves by a factor, so that it keeps its sign."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError, suggest
from ..._spec import Spec
from ...simulation.scenario import Scenario
from ...vehicle.cars.whole_cars import AXLES
from ...vehicle.parts.damper import Damper, DamperTable
from .drives import Drive

Path = tuple[str, ...]  # from the top of a scenario

NEW_TABLE = "damper"
_UNITS = {
    "sprung_mass": "kg",
    "unsprung_mass": "kg",
    "pitch_inertia": "kg m^2",
    "roll_inertia": "kg m^2",
    "spring_stiffness": "N/m",
    "tyre_stiffness": "N/m",
    "tyre_damping": "N s/m",
    "anti_roll": "N m/rad",
    "damping": "N s/m",
    "damper_lag": "s",
    "mount_stiffness": "N/m",
    "friction.force": "N",
    "friction.stiffness": "N/m",
    "bump_stop.stiffness": "N/m",
    "bump_stop.clearance": "m",
    "rebound_stop.stiffness": "N/m",
    "rebound_stop.clearance": "m",
}
_OF_BODY = ("sprung_mass", "pitch_inertia", "roll_inertia")
_SPEEDS = np.array([0.05, 0.15, 0.35, 0.65, 1.5])  # of a new table, as shares of the fastest that was logged
_MOST_SETTINGS = 6
_MOST_FIGURES = 200


class Figure(NamedTuple):
    key: str
    path: Path
    unit: str
    start: float | DamperTable

    @property
    def size(self) -> int:
        return (
            int(np.count_nonzero(self.start.velocity)) * len(self.start.force)
            if isinstance(self.start, DamperTable)
            else 1
        )

    def value(self, logarithms: Floats) -> Floats:
        """A number, or a table's forces, where each rise on the way from rest has a factor of its own."""
        factors = np.exp(logarithms)
        if not isinstance(self.start, DamperTable):
            return self.start * factors[0]
        velocity, force = self.start.velocity, self.start.force.copy()
        every = np.ones(force.shape)
        every[:, velocity != 0] = factors.reshape(len(force), -1)
        for side in (np.flatnonzero(velocity > 0), np.flatnonzero(velocity < 0)[::-1]):
            force[:, side] = np.cumsum(np.diff(force[:, side], prepend=0) * every[:, side], axis=1)
        return force

    def written(self, value: Floats) -> Any:
        """As a scenario says it."""
        if not isinstance(self.start, DamperTable):
            return float(value)
        table = self.start
        rows = (
            {"force": value[0].tolist()}
            if table.settings is None
            else {"setting": table.settings.tolist(), "force": value.tolist()}
        )
        reach = (
            {"max_velocity": max(table.high, -table.low)}
            if table.high - table.low < np.ptp(table.velocity)
            else {}
        )
        return {"kind": "damper", "velocity": table.velocity.tolist(), **rows, **reach}


def settings_of(scenario: Scenario) -> dict[str, Any]:
    """Its model and inputs, as tables that `placed` can change."""

    def opened(value: Any) -> Any:
        if isinstance(value, Spec) and not isinstance(value, Damper):
            return {key: opened(getattr(value, key)) for key in value.model_fields_set}
        return value

    model = (
        opened(scenario.model) | {"kind": scenario.model.kind} if scenario._model.corners else scenario.model
    )
    return {"model": model, "inputs": dict(scenario.inputs)}


def placed(tables: Mapping[str, Any], path: Path, value: Any) -> dict[str, Any]:
    """A copy with the value at this path."""
    inner = placed(tables.get(path[0]) or {}, path[1:], value) if path[1:] else value
    return {**tables, path[0]: inner}


def free_figures(scenario: Scenario, keys: Sequence[str], drives: Sequence[Drive]) -> list[Figure]:
    if keys and not scenario._model.corners:
        raise InputError(
            "names a car's figures, and this is a general model. Leave it out, to find the widths alone.",
            "--free",
        )
    settings = settings_of(scenario)
    figures = {each.path: each for key in keys for each in _named(key, scenario, settings, drives)}
    if sum(each.size for each in figures.values()) > _MOST_FIGURES:
        raise InputError(f"the limit is {_MOST_FIGURES} numbers. Use a table with fewer rows.", "--free")
    return list(figures.values())


def _named(
    key: str, scenario: Scenario, settings: Mapping[str, Any], drives: Sequence[Drive]
) -> Iterator[Figure]:
    name = key.removeprefix("model.").removeprefix("inputs.")
    is_whole = len(scenario._model.corners) > 1
    axle = next((each for each in AXLES if is_whole and name.startswith(f"{each}.")), "")
    name = name.removeprefix(f"{axle}.")
    if name == "friction":
        for part in ("force", "stiffness"):
            yield from _named(f"{key}.{part}", scenario, settings, drives)
        return
    if name not in (*_UNITS, NEW_TABLE) or (name in (*_OF_BODY[1:], "anti_roll") and not is_whole):
        raise InputError(
            f"{key!r} cannot be fitted. {suggest(name, [*_UNITS, 'friction', NEW_TABLE])}", "--free"
        )
    if is_whole and not axle and name not in _OF_BODY:
        for each in AXLES:
            yield from _named(f"{each}.{name}", scenario, settings, drives)
        return
    corner = next(each for each in scenario._model.corners if each.name.startswith(axle))
    shown = f"{axle}.{name}" if axle else name
    if name in ("damping", NEW_TABLE):
        wanted = scenario._model.inputs[corner.named("damping")]
        rate = scenario._signals[corner.named("damping")].literal
        if wanted.law or rate is None or set(wanted.keys) & drives[0].channels.keys():
            raise InputError("the damping is logged, or is no constant or table. Leave it out.", "--free")
        path: Path = ("model", *map(str, corner.place), "damping")
        if stated := set(wanted.keys) & scenario.inputs.keys():
            if stated - {"damping", f"damping_{axle}"}:
                raise InputError("an axle's dampers are fitted together. Give them under one key.", "--free")
            path = ("inputs", f"damping_{axle}" if axle else "damping")
        table = (
            _new_table(corner.named("travel"), corner.parts.motion_ratio, rate, drives)
            if name == NEW_TABLE
            else corner.damper
        )
        yield Figure(
            shown.replace(NEW_TABLE, "damping"),
            path,
            "N" if table else "N s/m",
            table or rate or _guess(name, scenario),
        )
        return
    path = ("model", *([axle] if axle and name not in _OF_BODY else []), *name.split("."))
    given: Any = settings
    for part in path:
        given = (given or {}).get(part)
    yield Figure(shown, path, _UNITS[name], given or _guess(name, scenario))


def _guess(name: str, scenario: Scenario) -> float:
    """For a part that the scenario lacks."""
    corner = scenario._model.corners[0]
    mass = float(corner.share) * scenario._model.parameters["sprung_mass"].value
    guesses = {
        "damping": 0.6 * math.sqrt(corner.wheel_rate * mass),
        "tyre_damping": 0.02 * math.sqrt(corner.parts.tyre_stiffness * corner.parts.unsprung_mass),
        "damper_lag": 0.01,
        "mount_stiffness": 20 * corner.wheel_rate,
        "friction.force": 0.2 * mass,
        "friction.stiffness": 5 * corner.wheel_rate,
    }
    if not guesses.get(name):
        raise InputError(
            f"the scenario gives no {name} to start from. Give it a rough value there.", "--free"
        )
    return guesses[name]


def _new_table(travel: str, ratio: float, rate: float, drives: Sequence[Drive]) -> DamperTable:
    """A straight one over the speeds of the log, with a row for some of its settings."""
    if travel not in drives[0].channels:
        raise InputError(
            f"a new table takes its speeds from {travel}, which the log lacks. "
            "Give a rough table as the damping.",
            "--free",
        )
    speeds = [
        np.diff(values)[np.diff(t) > 0] / np.diff(t)[np.diff(t) > 0]
        for t, values in (drive.channels[travel] for drive in drives)
    ]
    fastest = ratio * float(np.quantile(np.abs(np.concatenate(speeds)), 0.999))
    if not fastest:
        raise InputError(f"{travel} does not move. Give a log in which it does.", "--free")
    side = np.array([float(f"{speed:.2g}") for speed in fastest * _SPEEDS])
    velocity = np.r_[-side[::-1], 0.0, side]
    force = (rate or 1000.0) * velocity
    logged = [each.channels["setting"].values for each in drives if "setting" in each.channels]
    levels = np.unique(np.concatenate(logged)) if logged else np.zeros(1)
    if len(levels) > _MOST_SETTINGS:
        levels = np.linspace(levels[0], levels[-1], 3)
    if len(levels) == 1:
        return DamperTable(Damper(velocity=velocity, force=force))
    return DamperTable(Damper(velocity=velocity, setting=levels, force=np.tile(force, (len(levels), 1))))
