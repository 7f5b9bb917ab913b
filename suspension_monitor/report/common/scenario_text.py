"""A scenario written out as TOML, with its model in place and its defaults filled in."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._spec import Spec
from ...estimation.signals.formulas import Table
from ...files.storage.toml_text import toml_key, toml_value
from ...simulation.scenario import Scenario
from ...vehicle.cars.whole_cars import AXLES
from ...vehicle.roads.tracks import DrivenTable

_LONGEST_VALUE = 3000  # characters; a longer value is replaced by its hash
_MOST_LIMITS = 20  # more are written as one value


def scenario_text(scenario: Scenario) -> tuple[str, bool]:
    """The text, and whether it is complete: very long values, and those TOML cannot hold, are left out."""
    document = _plain(scenario)
    if len(scenario._model.corners) > 1:
        # As a plain table, a measured road would reach every wheel at once.
        document["inputs"] = document.get("inputs", {}) | {
            key: given for key, given in scenario.inputs.items() if isinstance(given, DrivenTable)
        }
    if scenario._origin:
        # These may name files, which the scenario itself knows only by their contents.
        given = scenario._origin.document
        keys = ("x0", "inputs", "uncertainty", "input_errors")
        document |= {key: _plain(given[key]) for key in keys if key in given}
        document["model"] |= _plain(given["model"])
    top: list[str] = []
    tables: list[str] = []
    for key, value in document.items():
        if isinstance(value, dict):
            axles = {f"model.{axle}": value.pop(axle) for axle in AXLES if key == "model" and axle in value}
            for heading, table in ({key: value} | axles).items():
                tables += ["", f"[{heading}]", *(_entry(*item) for item in table.items())] if table else []
        elif key == "limits" and len(value) <= _MOST_LIMITS:
            for limit in value:
                tables += ["", "[[limits]]", *(_entry(*item) for item in limit.items())]
        else:
            top.append(_entry(key, value))
    lines = top + tables
    return "\n".join(lines), not any(line.startswith("#") for line in lines)


def _plain(value: Any) -> Any:
    if isinstance(value, Spec):
        fields = {name: _plain(getattr(value, name)) for name in type(value).model_fields}
        return {name: item for name, item in fields.items() if item not in (None, "", [], {})}
    # A sampled function must not come back as a table, which is trusted.
    if type(value) in (Table, DrivenTable):
        return {"t": value.t.tolist(), "value": value.value.tolist(), "interpolation": value.interpolation}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if hasattr(value, "toarray"):
        value = value.toarray()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _entry(key: str, value: Any) -> str:
    try:
        text = toml_value(value)
    except TypeError as kind:
        return f"# {toml_key(key)}: a {kind} from Python, which a file cannot hold"
    if len(text) > _LONGEST_VALUE:
        digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()
        return f"# {toml_key(key)}: too long to print; SHA-256 {digest}"
    return f"{toml_key(key)} = {text}"
