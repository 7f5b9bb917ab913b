"""A scenario in a form that can be changed key by key, and sent to another process with its files."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._errors import InputError, under
from .._quantities import in_si
from .._spec import key_of
from ..estimation.signals.formulas import MAX_TIME
from ..files.inputs.signals import locate
from ..files.scenarios import build_scenario, load_model
from ..files.storage.bundled import find
from ..files.storage.text import MEGABYTE, reading, require_file
from ..simulation.scenario import Scenario
from ..vehicle.inputs import most_specific
from ..vehicle.model import Model
from .keys import Place, places, read_key, with_value
from .parts import put_together, taken_apart
from .plan import Plan
from .values import Interval, Value, Values

_LARGEST_FILE = 2000 * MEGABYTE


class Template:
    """Cases read private copies of the input files, so editing one cannot change a running sweep."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        origin = scenario._origin
        self._from_file = origin is not None
        self._places = sorted(((read_key(key), key) for key in plan.axes), key=lambda pair: len(pair[0]))
        self.document: dict[str, Any] = dict(origin.document if origin else taken_apart(scenario))
        if any(place[0] == "x0" for place, _ in self._places):
            self.document["x0"] = list(scenario.x0)
        folder = origin.folder if origin else Path()
        names = [name for place, name in places(self.document) if origin and _names_a_file(place, name)]
        self.models: dict[Value, Any] = {}
        model_files: list[Path] = []
        for place, key in self._places:
            self._require_effect(place, plan)
            if "model" not in plan.axes:
                self._require_a_corner(place, scenario._model)
            axis = plan.axes[key]
            if place[0] == "t_span":  # the cases get the formulas of functions, and cannot check them
                with under(key):
                    ends = [end for end in _times(axis) if abs(end) <= MAX_TIME]
                scenario._check_functions(min([*ends, *scenario.t_span]), max([*ends, *scenario.t_span]))
            if place == ("model",) or (origin and _names_a_file(place, "")):
                if isinstance(axis, Interval) or not all(isinstance(name, str) for name in axis):
                    raise InputError("expected names, with commas between them.", key)
                if place == ("model",):
                    model_files = [find("models", str(name), folder) for name in axis]
                    self.models = dict(zip(axis, map(taken_apart, map(load_model, model_files)), strict=True))
                else:
                    names += axis
        self.sources = {name: locate(folder, name) for name in names}
        self.input_files = (*self.sources.values(), *model_files)
        # A copy keeps its file's name, as the suffix says how to read it.
        self.copies = {name: f"{k}/{path.name}" for k, (name, path) in enumerate(self.sources.items())}

    def _require_effect(self, place: Place, plan: Plan) -> None:
        """Refuse a key that is valid, but would give the same result in every case."""
        if place[0] in ("loop", "description"):
            raise InputError("has no effect on what a sweep runs. Vary another key.", *place)
        for name in ("damping", "setting"):
            keys = [name] if place[:2] == ("model", name) else []
            if place[0] == "model" and place[2:3] == (name,):
                keys = [f"{name}_{place[1]}", name]
            for key in keys:
                if key in self.document.get("inputs", {}) or f"inputs.{key}" in plan.axes:
                    raise InputError(f"has no effect, as inputs.{key} takes its place. Vary that.", *place)

    def _require_a_corner(self, place: Place, model: Model) -> None:
        """Refuse a key that a more specific one overrides at every corner that it covers."""
        table = "inputs" if place[0] == "model" else str(place[0])
        if table not in ("inputs", "uncertainty", "input_errors"):
            return
        varied = [str(other[1]) for other, _ in self._places if other[0] == table and len(other) > 1]
        given, own = {*self.document.get(table, {}), *varied}, place[1] if len(place) > 1 else None
        if place[0] == "model":
            covered = [each.keys for each in model.inputs.values() if each.default_place == place[1:3] != ()]
        else:
            every = [each.keys for group in (model.inputs, model.parameters) for each in group.values()]
            covered = [keys for keys in every if own in keys]
        winners = dict.fromkeys(most_specific(keys, given) for keys in covered)
        if winners and not winners.keys() & {None, own}:
            names = " and ".join(f"{table}.{key}" for key in winners)
            raise InputError(f"has no effect, as it gives way to {names}. Vary one of those.", *place)

    def full_key(self, name: str) -> str | None:
        """The key of a setting that is named without the tables above it."""
        keys = (key_of(place) for place, _ in places(self.document))
        return next((key for key in keys if key.endswith(f".{name}")), None)

    def copy_files(self, root: Path) -> None:
        for name, source in self.sources.items():
            require_file(source, _LARGEST_FILE)
            with reading(source, "an input file"):
                (root / self.copies[name]).parent.mkdir()
                shutil.copyfile(source, root / self.copies[name])

    def build(self, values: Mapping[str, Value], root: Path) -> Scenario:
        """The scenario with these values, reading the copies under `root`."""
        document = self.document
        for place, key in self._places:
            value = self.models[values[key]] if place == ("model",) else values[key]
            document = with_value(document, place, value)
        if not self._from_file:
            return Scenario(**put_together(document, ()))
        for place, name in list(places(document)):
            if _names_a_file(place, name):
                document = with_value(document, place, self.copies[name])
        try:
            return build_scenario(document, root, "case")
        except InputError as error:
            given = {str(root / copy): name for name, copy in self.copies.items()}
            path, comma, line = error.file.rpartition(", line")
            file = given.get(error.file) or (given.get(path, path) + comma + line)
            raise InputError(error.problem, *error.keys, file=file) from None


def _times(axis: Values) -> list[float]:
    values = (axis.at(0), axis.at(1)) if isinstance(axis, Interval) else axis
    return [in_si(value, "s") for value in values]


def _names_a_file(place: Place, value: Any) -> bool:
    is_input_named_file = place[0] in ("inputs", "uncertainty", "input_errors") and len(place) == 2
    return place[-1] == "file" and len(place) > 1 and isinstance(value, str) and not is_input_named_file
