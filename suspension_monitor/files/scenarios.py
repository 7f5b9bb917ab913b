"""Scenario and model files."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._readings import filling, recording
from .._spec import Numbers, Spec
from ..estimation.signals.formulas import Table
from ..simulation.model_kinds import AnyModel, as_model
from ..simulation.scenario import FORMAT_VERSION, Origin, Scenario, require_version
from ..simulation.settings import Solver
from ..vehicle.cars.quarter_car import QuarterCar
from ..vehicle.corner import PART_TABLES
from ..vehicle.parts.damper import RATE_UNIT, PositiveStroke
from .exports.matrices import read_matrix
from .inputs.damper_maps import read_map
from .inputs.dampers import read_damper
from .inputs.parts import read_deflections
from .inputs.roads import is_crg
from .inputs.signals import locate, read_signal_file
from .inputs.spring_loads import spring_load
from .storage.bundled import find
from .storage.text import about
from .storage.toml import located, read_toml

_TABLES = ((), ("model",), ("inputs",), ("solver",), ("uncertainty",), ("input_errors",))  # never a file
_MATRICES = (("A",), ("B",), ("uncertainty", "x0", "generators"))
_VECTORS = (("q",), ("x0",), ("uncertainty", "x0"), ("uncertainty", "x0", "box"))
_HOMES = {
    "[inputs]": (*QuarterCar.inputs, "setting", "pitch_moment", "roll_moment", "body_force", "wheel_force"),
    "[solver]": tuple(Solver.model_fields),
}
# By the first word of the input's name.
_CAR_INPUT_UNITS = {"road": "m", "damping": RATE_UNIT, "force": "N", "pitch": "N m", "roll": "N m"}
_CAR_INPUT_UNITS |= {"body": "N", "wheel": "N"}


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    """Read a scenario.

    Args:
        source: A TOML file, or a name that `suspension-monitor list` shows.

    Example:
        >>> sm.load_scenario("speed-bump").model.sprung_mass  # kg
        300.0
    """
    with recording() as readings:
        scenario = _load_scenario(find("scenarios", source))
    scenario._readings = tuple(readings)
    return scenario


def _load_scenario(path: Path) -> Scenario:
    document, model_file = read_toml(path), None
    try:
        if isinstance(name := document.get("model"), str):
            try:
                found = find("models", name.replace("\\", "/"), path.parent)
                _require_present(found)
            except InputError as error:
                raise error.under("model") from None
            model_file = found
            document["model"] = _rebased(_read_model(model_file), model_file.parent, path.parent)
        return build_scenario(document, path.parent, path.stem, (path, *filter(None, [model_file])))
    except InputError as error:
        if model_file and error.keys[:1] == ("model",):
            raise located(InputError(error.problem, *error.keys[1:], file=error.file), model_file) from None
        raise located(error, path) from None


def build_scenario(
    document: dict[str, Any], folder: Path, name: str, read: tuple[Path, ...] = ()
) -> Scenario:
    """The scenario that a TOML document with its model in place describes. `read` are the files behind it."""
    files = _Files(folder, _kind(document))
    require_version(document.get("format_version", FORMAT_VERSION))
    _check_layout(document)
    resolved = {key: files.resolve(value, (key,)) for key, value in document.items()}
    scenario = Scenario(**resolved)
    scenario._origin = Origin(name, folder, document, tuple(dict.fromkeys([*read, *files.read])))
    return scenario


def read_files(document: dict[str, Any], folder: Path) -> None:
    """Read the files that a document names, for what their readers record."""
    _Files(folder, _kind(document)).resolve(document, ())


def _kind(document: Mapping[str, Any]) -> Any:
    model = document.get("model")
    return model.get("kind") if isinstance(model, Mapping) else "linear"


def _check_layout(document: Mapping[str, Any]) -> None:
    """Name the slips that TOML invites, which would otherwise read as a missing or an unknown key."""
    model = document.get("model", {})
    if not isinstance(model, Mapping) or "file" in model:
        raise InputError('expected a [model] table, or a name such as "sedan" or "my-car.toml".', "model")
    if isinstance(document.get("limits"), Mapping):
        raise InputError("needs double brackets: write [[limits]] above each limit.", "limits")
    for key, value in document.items():
        for table, keys in _HOMES.items():
            if key in keys:
                raise InputError(f"unknown key here. Put it under {table}.", key)
        last = value[-1] if key == "limits" and isinstance(value, list) and value else value
        for stray in ("t_span", "model", *(["x0"] if key in ("model", "solver", "limits") else [])):
            if isinstance(last, Mapping) and stray in last and stray not in document:
                place = (key,) if last is value else (key, len(value) - 1)
                raise InputError("unknown key here. Move it above the first [table].", *place, stray)


def _require_present(path: Path, *keys: str) -> None:
    if not os.path.lexists(path):
        raise InputError(
            f"no such file: {str(path)[:300]}. Check the name; it is relative to the file that gives it.",
            *keys,
        )


def load_model(source: str | os.PathLike[str]) -> AnyModel:
    """Read a model.

    Args:
        source: A TOML file with the keys of a [model] table, or a name that `suspension-monitor list` shows.

    Example:
        >>> sm.load_model("sedan").replace(spring_stiffness="27 N/mm").spring_stiffness  # N/m
        27000.0
    """
    path = find("models", source)
    try:
        return as_model(_Files(path.parent).resolve(_read_model(path), ()))
    except InputError as error:
        raise located(error, path) from None


def load_signal(path: str | os.PathLike[str], **options: Any) -> Table:
    """Read a table against time or, with `speed`, a road against distance.

    Args:
        path: A data file, such as a CSV. A heading may give its column's unit; if not, that is SI.
        options: Those of `{ file = ... }` in a scenario, such as `speed` in m/s.

    Example:
        >>> with open("road.csv", "w") as file:
        ...     print("distance (m),height (mm)", "0,0", "10,5", "20,0", sep="\\n", file=file)
        >>> sm.load_signal("road.csv", speed=10)
        Table(3 rows from t = 0 to 2, linear)
    """
    return _Files(Path()).signal({"file": os.fspath(path), **options})


def _read_model(path: Path) -> dict[str, Any]:
    """A model file holds the keys of a [model] table, with or without that heading."""
    document = read_toml(path)
    with about(path):
        require_version(document.pop("format_version", FORMAT_VERSION))
        if "t_span" in document:
            raise InputError("is a scenario, not a model. Name a file with only the keys of a [model] table.")
    return (
        document["model"] if list(document) == ["model"] and isinstance(document["model"], dict) else document
    )


def _rebased(value: Any, old: Path, new: Path) -> Any:
    """A model file's contents, with its file names made relative to the scenario that names it."""
    if isinstance(value, list):
        return [_rebased(item, old, new) for item in value]
    if not isinstance(value, dict):
        return value
    if isinstance(value.get("file"), str):
        return value | {"file": os.path.relpath(locate(old, value["file"]).resolve(), new.resolve())}
    return {key: _rebased(item, old, new) for key, item in value.items()}


class _MatrixFile(Spec):
    file: str
    variable: str | None = None


class _DamperFile(Spec):
    kind: str
    file: str
    column: str | int | None = None
    setting: Any = None
    max_velocity: Any = None
    positive: PositiveStroke | None = None
    extend: Any = False


class _PartFile(Spec):
    file: str
    column: str | int | None = None
    clearance: Any = None


class _Settings(Spec):
    setting: Numbers


class _Files:
    """Replaces each `{ file = ... }` in a document with what the file holds."""

    def __init__(self, folder: Path, kind: Any = "linear") -> None:
        self._folder, self._has_sides = folder, kind == "full-car"
        self._units = {} if kind in ("linear", "ode") else _CAR_INPUT_UNITS
        self._car: Mapping[str, Any] = {}
        self.read: list[Path] = []

    def resolve(self, value: Any, place: tuple[str | int, ...]) -> Any:
        if isinstance(value, list):
            return [self.resolve(item, (*place, index)) for index, item in enumerate(value)]
        if not isinstance(value, dict):
            return value
        if place in ((), ("model",)):
            self._car = value
        if "file" not in value or place in _TABLES:
            return {key: self.resolve(item, (*place, key)) for key, item in value.items()}
        with filling(place):
            return self._contents(value, place)

    def _contents(self, value: dict[str, Any], place: tuple[str | int, ...]) -> Any:
        try:
            if isinstance(value["file"], str):
                _require_present(locate(self._folder, value["file"]), "file")
            within_model = place[1:] if place[0] == "model" else place
            if within_model in _MATRICES:
                return self._matrix(value)
            if within_model in _VECTORS:
                matrix = self._matrix(value)
                return matrix if min(matrix.shape) > 1 else matrix.ravel()
            if within_model[0] == "outputs" and len(within_model) == 2:
                return self._matrix(value)
            if within_model[0] == "curves":
                raise InputError("a curve cannot come from a file. Write out y and value.", "file")
            if place[-1] in PART_TABLES and place[0] != "inputs":
                return self._part(value, place)
            if value.get("kind") == "damper":
                return self._damper(value)
            is_input = place[0] in ("inputs", "input_errors") or place[-1] == "damping"
            key = place[-2] if isinstance(place[-1], int) else place[-1]  # known errors may be in a list
            unit = self._units.get(str(key).partition("_")[0]) if is_input else None
            return self.signal(value, unit)
        except InputError as error:
            raise (error if error.file else error.under(*place)) from None

    def _path(self, name: str) -> Path:
        self.read.append(locate(self._folder, name))
        return self.read[-1]

    def _matrix(self, given: Mapping[str, Any]) -> Any:
        settings = _MatrixFile(**given)
        return read_matrix(self._path(settings.file), settings.variable)

    def _damper(self, given: Mapping[str, Any]) -> dict[str, Any]:
        settings = _DamperFile(**given)
        path, setting = self._path(settings.file), settings.setting
        if setting is None:
            curve = read_damper(path, settings.column, settings.positive)
            found = dict(zip(("velocity", "force"), curve, strict=True))
        else:
            setting = setting if type(setting) in (str, int) else _Settings(setting=setting).setting
            curves = read_map(path, setting, settings.column, settings.positive)
            found = dict(zip(("velocity", "setting", "force"), curves, strict=True))
        return {"kind": "damper", **found, "max_velocity": settings.max_velocity, "extend": settings.extend}

    def _part(self, given: Mapping[str, Any], place: tuple[str | int, ...]) -> dict[str, Any]:
        settings = _PartFile(**given)
        load = partial(spring_load, self._car, place) if place[-1] == "spring_curve" else None
        deflection, force = read_deflections(self._path(settings.file), settings.column, load)
        rest = {} if settings.clearance is None else {"clearance": settings.clearance}
        return {"deflection": deflection, "force": force, **rest}

    def signal(self, given: Mapping[str, Any], si: str | None = None) -> Table:
        # No wheel of a full car runs on a surface's centre line. Its tracks are recorded as they are read.
        with recording() if self._has_sides and is_crg(Path(str(given["file"]))) else nullcontext():
            found = read_signal_file(self._folder, given, si)
        self.read.append(found.path)
        return found.table()
