"""The figures of a scenario whose unit only its model knows: states, inputs, widths and limits."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .._errors import under
from .._quantities import by_entry_in_si, each_in_si, in_si, signal_in_si
from ..vehicle.inputs import Parameter
from ..vehicle.model import Model, covered_signals, limited_by
from .loop_settings import Loop
from .settings import Limit

_Converter = Callable[[Any, str | None], Any]  # of a figure, and the unit that it should have
_PARAMETER_UNITS = {"sprung_mass": "kg", "payload": "kg", "spring_stiffness": "N/m", "tyre_stiffness": "N/m"}


def state_in_si(given: Any, states: Sequence[str], units: Mapping[str, str]) -> Any:
    if not isinstance(given, list | tuple):
        return by_entry_in_si(given, [units[name] or None for name in states])
    # Its length is checked later. The state of a law's lag comes last, and may be left out.
    wanted = [units[name] or None for name in states] + [None] * len(given)
    return by_entry_in_si(given, wanted[: len(given)])


def signals_in_si(given: Mapping[str, Any], model: Model) -> dict[str, Any]:
    """The table [inputs]."""
    return _by_input(given, model, signal_in_si)


def errors_in_si(given: Mapping[str, Any], model: Model) -> dict[str, Any]:
    """The table [input_errors]."""
    return _by_input(given, model, _error_in_si)


def uncertainty_in_si(given: Mapping[str, Any], model: Model) -> dict[str, Any]:
    units = _input_units(model) | {
        key: unit_of_parameter(each) for each in model.parameters.values() for key in each.keys
    }
    widths = dict(given)
    for key, width in given.items():
        with under(key):
            if key == "x0":
                widths[key] = _start_set_in_si(width, model)
            elif key in units:
                widths[key] = _width_in_si(width, units[key])
    return widths


def limits_in_si(limits: Sequence[Limit], model: Model) -> tuple[Limit, ...]:
    """A limit has converted its figures already. Only now can they be held against its signal's unit."""
    checked = list(limits)
    for index, limit in enumerate(limits):
        if written := limit._written:
            unit = next(iter(limited_by(model, limit.signal).values())) or None
            with under(index):
                checked[index] = limit.replace(**_table_in_si(written, dict.fromkeys(written, unit)))
    return tuple(checked)


def loop_in_si(loop: Loop | None, model: Model) -> Loop | None:
    if loop is None:
        return None
    with under("fallback"):
        fallback = loop.fallback and tuple(_table_in_si(each, _input_units(model)) for each in loop.fallback)
    units = {key: model.units[name] for key in loop.sensors for name in covered_signals(model, key)}
    with under("sensors"):
        sensors = _table_in_si(loop.sensors, units)
    converted = {"fallback": fallback, "sensors": sensors}
    changes = {key: figures for key, figures in converted.items() if figures != getattr(loop, key)}
    return loop.replace(**changes) if changes else loop


def unit_of_parameter(parameter: Parameter) -> str:
    return _PARAMETER_UNITS[parameter.keys[-1]]


def _input_units(model: Model) -> dict[str, str | None]:
    """By every key. A map's setting is a plain number: nothing says whether it counts in A, mA or clicks."""
    return {key: each.unit if each.role else None for each in model.inputs.values() for key in each.keys}


def _start_set_in_si(given: Any, model: Model) -> Any:
    """A box, or a table of a box and generators. Each of those has the units of a state."""

    def state(entries: Any, _: str | None = None) -> Any:
        return state_in_si(entries, model.states, model.units)

    if not isinstance(given, Mapping):
        return state(given)
    table = dict(given)
    if "box" in table:
        with under("box"):
            table["box"] = state(table["box"])
    if isinstance(table.get("generators"), list | tuple):
        with under("generators"):
            table["generators"] = _by_entry(table["generators"], None, state)
    return table


def _by_input(given: Mapping[str, Any], model: Model, convert: _Converter) -> dict[str, Any]:
    units = _input_units(model)
    signals = dict(given)
    for key in filter(units.__contains__, given):
        with under(key):
            signals[key] = convert(given[key], units[key])
    return signals


def _by_entry(given: Sequence[Any], si: str | None, convert: _Converter) -> Sequence[Any]:
    entries = []
    for index, entry in enumerate(given):
        with under(index):
            entries.append(convert(entry, si))
    return given if all(map(operator.is_, entries, given)) else entries


def _error_in_si(given: Any, si: str | None) -> Any:
    """A signal, or a list of signals that add."""
    return _by_entry(given, si, signal_in_si) if isinstance(given, list | tuple) else signal_in_si(given, si)


def _table_in_si(given: Mapping[str, Any], units: Mapping[str, str | None]) -> dict[str, Any]:
    table = {}
    for key, figure in given.items():
        with under(key):
            table[key] = in_si(figure, units.get(key))
    return table


def _width_in_si(given: Any, si: str | None) -> Any:
    """A half-width, the table of an error that changes slowly, or a list. A percentage stays one."""
    if isinstance(given, list | tuple):
        return _by_entry(given, si, _width_in_si)
    if isinstance(given, str) and given.strip().endswith("%"):
        return given
    if not isinstance(given, Mapping):
        return each_in_si(given, si)
    units = {"width": si, "start": si, "rate": si and f"{si}/s"}
    table = dict(given)
    for key in filter(given.__contains__, units):
        with under(key):
            table[key] = _width_in_si(given[key], units[key])
    return table
