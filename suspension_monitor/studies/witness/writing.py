"""A witness as the text of a scenario file, and the check of what that text says."""

from __future__ import annotations

import copy
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...files.inputs.signals import locate
from ...files.storage.toml_text import toml_document
from ...simulation.input_errors import KnownError
from ...simulation.scenario import Origin, Scenario
from .search import Choice, Search


def nominal_document(scenario: Scenario) -> dict[str, Any]:
    """Without the uncertainty, and without [loop], as a witness is for `run`."""
    origin = scenario._origin
    assert origin is not None
    left_out = ("description", "uncertainty", "loop")
    document = {key: copy.deepcopy(value) for key, value in origin.document.items() if key not in left_out}
    if (payload := scenario._model.parameters.get("payload")) and payload.value:
        document["model"]["payload"] = payload.value  # it may come from the uncertainty
    return {"description": f"A witness for {origin.name}: one case that its uncertainty admits."} | document


def chosen_document(scenario: Scenario, search: Search, choice: Choice) -> dict[str, Any]:
    start, parameters, *courses = choice
    document = nominal_document(scenario)
    if start.any():
        document["x0"] = search.start.written(start)
    for place, value in zip(search.places, search.parameters.written(parameters), strict=True):
        table = document["model"]
        for key in place[:-1]:
            table = table[key]
        table[place[-1]] = value
    chosen = list(zip(search.errors, courses, strict=True))
    for name in dict.fromkeys(error.name for error, values in chosen if values.any()):
        # Errors that add are written apart, so that each can be held against its own width and rate.
        tables = [error.written(values) for error, values in chosen if error.name == name]
        document.setdefault("input_errors", {})[name] = tables if len(tables) > 1 else tables[0]
    return document


def is_admitted(witness: Scenario, search: Search, choice: Choice) -> bool:
    """Whether all that `chosen_document` may change lies, as it was read back, within the uncertainty."""
    parameters = witness._model.parameters
    values = np.array([parameters[names[0]].value for names in search.places.values()])
    return (
        search.start.admits(np.array(witness.x0), choice[0])
        and search.parameters.admits(values)
        and all(_are_admitted(known, name, search) for name, known in witness._errors.items())
    )


def _are_admitted(known: Sequence[KnownError], name: str, search: Search) -> bool:
    """One input's errors. If the search has none for it, they are the scenario's own."""
    freedoms = [error for error in search.errors if error.name == name]
    if not freedoms:
        return True
    return all(freedom.admits(error) for freedom, error in zip(freedoms, known, strict=True))


def text_of(document: Mapping[str, Any], origin: Origin, path: Path) -> str:
    """With each file named as from `path`. A link has two folders, so from there they are named in full."""
    folder = None if path.is_symlink() else path.parent.resolve()

    def moved(value: Any, is_table: bool = False) -> Any:
        if isinstance(value, list):
            return [moved(item) for item in value]
        if not isinstance(value, dict):
            return value
        if is_table or not isinstance(value.get("file"), str):
            return {key: moved(item) for key, item in value.items()}
        file = locate(origin.folder, value["file"])
        file = file.parent.resolve() / file.name  # a link's own suffix tells its format
        is_near = folder is not None and folder.anchor == file.anchor and not os.path.isabs(value["file"])
        return value | {"file": (Path(os.path.relpath(file, folder)) if is_near else file).as_posix()}

    return toml_document({key: moved(value, key != "x0") for key, value in document.items()})
