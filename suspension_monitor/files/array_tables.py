"""The arrays and structures of a .mat or .npz solution, laid out as a table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._errors import InputError
from .archives import real_array
from .columns import Table
from .headings import TIME_NAMES, Heading, choose, first_match, parse_heading

_MAX_DEPTH = 8
_MAX_COLUMNS = 10_000


def as_table(
    variables: Mapping[str, Any], time_name: str | None, states: Sequence[str]
) -> tuple[Table, list[list[int]]]:
    """A table with time first, and the groups of its columns that have an order but no names.

    Column k of a matrix `yout` is called `yout(k)`.
    """
    arrays = [item for name, value in variables.items() for item in _flatten(name, value, 0)]
    time = _time(arrays, time_name, states)
    headings, columns, groups = [Heading("time", "time")], [real_array(time, "the time").ravel()], []
    count = time.size
    for name, array in arrays:
        if array is time or array.ndim == 0:
            continue
        array = array.reshape([side for side in array.shape if side != 1] or [1])
        if array.ndim > 2 or count not in array.shape or array.size > count * _MAX_COLUMNS:
            continue
        values = real_array(array, repr(name))
        if values.ndim == 1:
            if name.rpartition(".")[2] in ("x", "y", "xout", "yout") or name.endswith("signals"):
                groups.append([len(columns)])
            headings.append(parse_heading(name))
            columns.append(values)
            continue
        if values.shape == (count, count) and not name.endswith(("yout", "xout", "signals")):
            if count == len(states):
                raise InputError(
                    f"{name!r} is square, so time could run along either side. "
                    "Save each state under its own name."
                )
            continue
        values = values.T if len(values) == count else values
        groups.append(list(range(len(columns), len(columns) + len(values))))
        headings += [Heading(f"{name}({k})", f"{name}({k})") for k in range(1, len(values) + 1)]
        columns += list(values)
    if len(columns) == 1:
        raise InputError(f"holds {count} times but no array of that length. Save the states with them.")
    return Table(headings, columns), groups


def _time(arrays: list[tuple[str, np.ndarray]], name: str | None, states: Sequence[str]) -> np.ndarray:
    vectors = [
        (parse_heading(name), array)
        for name, array in arrays
        if array.size == max(array.shape, default=0) > 1
    ]
    headings = [heading for heading, _ in vectors]
    if name is not None:
        found = [choose(headings, name)]
    else:
        names = [name for name in TIME_NAMES if name not in states]
        found = [index for index, heading in enumerate(headings) if first_match([heading], names)]
    if not found:
        raise InputError(
            "holds no time vector called tout, t or time. Name it with --column time=NAME. "
            "In Simulink, save as "
            "'Array' or 'Structure with time': Dataset and timeseries objects can be read only by MATLAB."
        )
    heading, time = vectors[found[0]]
    for index in found[1:]:
        if not np.array_equal(vectors[index][1].ravel(), time.ravel()):
            raise InputError(
                f"holds different times in {heading.text!r} and {headings[index].text!r}. "
                "Save one solution alone."
            )
    unit = heading.unit_for("s")
    return time if unit is None else unit.to_si(real_array(time, "the time"))


def _flatten(name: str, value: Any, depth: int) -> Iterator[tuple[str, np.ndarray]]:
    """Numeric arrays by dotted name, from within structures too."""
    if not isinstance(value, np.ndarray) or depth > _MAX_DEPTH:
        return
    fields = value.dtype.names
    if fields is None:
        if value.dtype.kind in "biufc":
            yield name, value
    elif "values" in fields and name.endswith("signals"):
        yield from _simulink_signals(name, value.ravel())
    elif not value.dtype.hasobject:  # a NumPy record array
        for field in fields:
            yield from _flatten(f"{name}.{field}", value[field], depth + 1)
    elif value.size == 1:
        for field in fields:
            yield from _flatten(f"{name}.{field}", value.ravel()[0][field], depth + 1)


def _simulink_signals(name: str, signals: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """The signals of a structure with time: by label, or side by side where none has one."""
    fields = signals.dtype.names or ()
    labels = [
        "".join(str(part) for part in np.ravel(signal["label"])) if "label" in fields else ""
        for signal in signals
    ]
    values = [np.squeeze(real_array(signal["values"], repr(name))) for signal in signals]
    if len(values) > 1 and not any(labels) and len({array.shape[:1] for array in values}) == 1:
        yield (
            name,
            np.column_stack(values) if values[0].ndim and max(a.ndim for a in values) < 3 else values[0],
        )
        return
    for number, (label, array) in enumerate(zip(labels, values, strict=True), 1):
        yield label.strip("<>") or (name if len(values) == 1 else f"{name}({number})"), array
