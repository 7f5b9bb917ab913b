"""Solutions that other tools exported."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError, suggest
from ..._readings import ColumnRead, record
from ..storage.text import about
from ..tables.columns import Table
from ..tables.headings import TIME_NAMES, Heading, choose, first_match, matches
from ..tables.reader import read_table
from .archives import mat_variables, npz_variables, objects_in, why_unreadable
from .array_tables import as_table
from .mdf import is_mdf, read_channels
from .modelica import is_modelica, read_result

# Classes that hold no solution.
_NO_SAMPLES = ("string", "datetime", "function_handle", "function_handle_workspace")


def no_column_for(state: str) -> str:
    return f"there is no column for {state!r}."


def read_solution(
    path: Path,
    states: Sequence[str],
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
) -> tuple[Floats, Floats]:
    """Times, which may repeat, and one row of states for each, in SI.

    `columns` maps a state, or "time", to its column. `units` holds the states' SI units, where known.
    """
    columns, units = dict(columns or {}), units or {}
    time_name = next(
        (columns.pop(key) for key in ("time", "t") if key in columns and key not in states), None
    )
    for key in columns:
        if key not in states:
            raise InputError(
                f"--column names {key!r}, which is not a state. {suggest(key, [*states, 'time'])}"
            )

    def pick(headings: list[Heading]) -> list[int]:
        return _state_columns(headings, states, columns, [])

    with about(path):
        suffix, time, chosen = path.suffix.lower(), 0, list(range(1, len(states) + 1))
        if suffix in (".mf4", ".mdf") or is_mdf(path):
            table = read_channels(path, pick)
        elif suffix in (".mat", ".npz"):
            variables = mat_variables(path) if suffix == ".mat" else npz_variables(path)
            if is_modelica(variables):
                table = read_result(path, variables, pick)
            else:
                table, chosen = _from_arrays(variables, time_name, states, columns)
        else:
            table = read_table(path)
            groups = [] if table.has_title else [list(range(1, len(table.columns)))]
            chosen = _state_columns(table.headings, states, columns, groups)
            time = _time_column(table, time_name, chosen)
        if time in chosen:
            raise InputError(f"{table.label(time)} cannot be both the time and a state. Check --column.")
        t = table.axis(time, "s", "time", may_repeat=True)
        x = [
            table.numbers(column)
            if _is_own_name(table.headings[column], state)
            else table.in_si(column, units.get(state))
            for state, column in zip(states, chosen, strict=True)
        ]
        read = [
            ColumnRead.of(state, table.label(column), values)
            if _is_own_name(table.headings[column], state)
            else table.describe(column, state, values, units.get(state))
            for state, column, values in zip(states, chosen, x, strict=True)
        ]
        record(path, len(t), [table.describe(time, "time", t, "s"), *read])
    return t, np.column_stack(x)


def _from_arrays(
    variables: Mapping[str, Any], time_name: str | None, states: Sequence[str], columns: Mapping[str, str]
) -> tuple[Table, list[int]]:
    """The table, and its column for each state. What is missing may be in an object."""
    try:
        table, groups = as_table(variables, time_name, states)
        # The time's own name, such as sol.x, must not pass for a state's.
        headings = [Heading("time", "time"), *table.headings[1:]]
        return table, _state_columns(headings, states, columns, groups)
    except InputError as error:
        objects = [each for each in objects_in(variables) if each[1] not in _NO_SAMPLES]
        if not objects:
            raise
        raise InputError(f"{why_unreadable(*objects[0])} Without it: {error.problem}") from None


def _is_own_name(heading: Heading, state: str) -> bool:
    """A state that the model itself calls gap_mm is already in the model's unit."""
    return heading.is_suffix and heading.text.casefold() == state.casefold()


def _time_column(table: Table, name: str | None, taken: list[int]) -> int:
    if name is not None:
        return choose(table.headings, name)
    if not any(heading.text for heading in table.headings):
        return 0
    free = [Heading("", "") if index in taken else heading for index, heading in enumerate(table.headings)]
    found = first_match(free, TIME_NAMES) or [
        index for index, heading in enumerate(free) if heading.measures("s")
    ]
    if not found:
        raise InputError("there is no column called time or t. Name it with --column time=NAME.")
    for other in found[1:]:  # some tools repeat the time beside each signal
        if not np.array_equal(table.in_si(other, "s"), table.in_si(found[0], "s")):
            raise InputError(
                f"columns {found[0] + 1} and {other + 1} hold different times. "
                "Export all states on one time axis."
            )
    return found[0]


def _state_columns(
    headings: list[Heading], states: Sequence[str], columns: Mapping[str, str], groups: list[list[int]]
) -> list[int]:
    """Each state's column by name or, where no name fits, from the one unnamed group of the right size."""
    missing = [state for state in states if state not in columns and not matches(headings, state)]
    fitting = [group for group in groups if len(group) == len(states)]
    if len(missing) == len(states) and len(fitting) == 1:
        return fitting[0]
    if missing:
        names = [heading.text for heading in headings if heading.text]
        listed = ", ".join(map(repr, names[:20])) + (", ..." if len(names) > 20 else "")
        found = (
            f"The file has: {listed}." if names else "The file has no header, so NAME is a column's number."
        )
        raise InputError(f"{no_column_for(missing[0])} Name one with --column {missing[0]}=NAME. {found}")
    chosen = [choose(headings, columns.get(state, state)) for state in states]
    for state, column in zip(states, chosen, strict=True):
        first = states[chosen.index(column)]
        if first != state:
            raise InputError(
                f"{first!r} and {state!r} would be read from the same column. "
                "Give each its own with --column."
            )
    return chosen
