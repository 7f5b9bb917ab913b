"""Arrays of records with named fields, which kernels and plain Python both read as `array[k].name`."""

from __future__ import annotations

from typing import Any

import numpy as np

Record = Any
Records = Any
_FIELD_TYPES = {"float": np.float64, "int": np.int64, "bool": np.int64}


def new_records(fields: type, shape: int | tuple[int, ...]) -> Records:
    """Zeros. `fields` is a class that only names and types them: float, int or bool, 8 bytes each."""
    layout = [(name, _FIELD_TYPES[kind]) for name, kind in fields.__annotations__.items()]
    assert not any(hasattr(np.record, name) for name, _ in layout), "numpy would hide that field"
    return np.zeros(shape, np.dtype((np.record, layout), align=True))


def records_of(fields: type, rows: list[dict[str, Any]]) -> Records:
    """A record for each row. A field that a row does not name is 0."""
    records = new_records(fields, len(rows))
    for k, row in enumerate(rows):
        for name, value in row.items():
            records[name][k] = value
    return records
