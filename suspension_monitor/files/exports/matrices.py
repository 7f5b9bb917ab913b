"""System matrices from .mat, .npz, .npy and Matrix Market files."""

from __future__ import annotations

import io
from collections.abc import Collection
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError, suggest
from ..._readings import ColumnRead, record
from ..storage.text import about, read_text, reading, require_file
from ..tables.cells import WHITESPACE, number, split_rows
from .archives import (
    MAX_BYTES,
    mat_shapes,
    mat_variables,
    npz_variables,
    objects_in,
    real_array,
    why_unreadable,
)

MAX_SIDE = 2000


def read_matrix(path: Path, variable: str | None) -> Floats:
    """A dense matrix of doubles. A one-dimensional array becomes a column."""
    readers = {
        ".mat": _from_mat,
        ".npz": _from_npz,
        ".npy": _from_npy,
        ".mtx": _from_market,
        ".mm": _from_market,
    }
    with about(path):
        require_file(path, MAX_BYTES)
        if path.suffix.lower() not in readers:
            raise InputError("is not a kind of file that holds matrices. Use .mat, .npz, .npy or .mtx.")
        stored = readers[path.suffix.lower()](path, variable)
        name = repr(variable) if variable else "the matrix"
        _require_shape(stored.shape, name)
        if hasattr(stored, "toarray"):
            with reading(path, "a sparse matrix"):
                if hasattr(stored, "check_format"):
                    stored.check_format(full_check=True)  # toarray trusts the indices
                # Repeated entries add up, which could overflow a small integer type.
                stored = stored.astype(np.result_type(stored.dtype, np.float64)).toarray()
        matrix = real_array(stored, name)
        matrix = matrix if matrix.ndim == 2 else matrix.reshape(-1, 1)
        if not np.isfinite(matrix).all():
            row, column = np.argwhere(~np.isfinite(matrix))[0]
            raise InputError(
                f"{name} holds {matrix[row, column]} in row {row + 1}, column {column + 1}. "
                "Give finite numbers."
            )
        size = " x ".join(map(str, matrix.shape))
        record(path, len(matrix), [ColumnRead.of("entries", f"{name}, {size}", matrix)])
        return matrix


def _require_shape(shape: tuple[int, ...], name: str) -> None:
    size = " x ".join(map(str, shape))
    if len(shape) > 2 or 0 in shape:
        raise InputError(f"{name} is {size}. Give a matrix with rows and columns.")
    if max(shape, default=1) > MAX_SIDE:
        raise InputError(f"{name} is {size}; the limit is {MAX_SIDE} rows and columns. Reduce the model.")


def _pick(names: Collection[str], variable: str | None) -> str:
    if not names:
        raise InputError("holds no variables. Save the matrix in it.")
    if variable is None and len(names) > 1:
        raise InputError(f'holds several variables. Name one with variable = "...". {suggest("", names)}')
    if variable is not None and variable not in names:
        raise InputError(f"holds no variable {variable!r}. {suggest(variable, names)}")
    return variable or next(iter(names))


def _require_no_name(variable: str | None) -> None:
    if variable is not None:
        raise InputError(f"holds one matrix without a name, so there is no {variable!r}. Remove `variable`.")


def _from_mat(path: Path, variable: str | None) -> Any:
    shapes = mat_shapes(path)
    if shapes:
        name = _pick(shapes, variable)
        _require_shape(shapes[name], repr(name))
        value = mat_variables(path, name).get(name)
    else:
        variables = (mat_variables(path, variable) if variable else {}) or mat_variables(path)
        objects = dict(objects_in(variables))
        arrays = [name for name in variables if name not in objects]
        name = _pick(variables if variable or not arrays else arrays, variable)
        if name in objects:
            raise InputError(why_unreadable(name, objects[name]))
        value = variables[name]
    return value if hasattr(value, "shape") else np.array(None)


def _from_npz(path: Path, variable: str | None) -> Any:
    variables = npz_variables(path)
    if not {"format", "shape", "data"} <= variables.keys():
        return variables[_pick(variables, variable)]
    from scipy.sparse import load_npz

    _require_no_name(variable)
    with reading(path, "a sparse matrix"):
        _require_shape(tuple(variables["shape"].tolist()), "the matrix")
        return load_npz(path)


def _from_npy(path: Path, variable: str | None) -> Any:
    _require_no_name(variable)
    with reading(path, "a NumPy array of numbers"):
        return np.lib.format.open_memmap(path, mode="r")  # never unpickles, and shows the shape first


def _from_market(path: Path, variable: str | None) -> Any:
    from scipy.io import mminfo, mmread

    _require_no_name(variable)
    text = read_text(path, MAX_BYTES).strip() + "\n"
    with reading(path, "a Matrix Market file"):
        rows, columns, entries, storage, field, _ = mminfo(io.BytesIO(text.encode()))
        _require_shape((rows, columns), "the matrix")
        if field == "pattern":
            raise InputError("holds a pattern without values. Export the matrix as real.")
        if entries > MAX_SIDE**2:
            raise InputError(f"lists {entries:,} entries; the limit is {MAX_SIDE**2:,}. Reduce the model.")
        if field == "complex":
            raise InputError("the matrix is complex. Only real numbers can be used.")
        _require_plain_numbers(text, 3 if storage == "coordinate" else 1, "integer" in field)
        return mmread(io.BytesIO(text.encode()))


def _require_plain_numbers(text: str, per_line: int, whole: bool) -> None:
    """scipy stops at the first character that it does not expect, and would read 1,5 or 1.5D3 as 1 or 1.5."""
    rows = (row for row in split_rows(text.split("\n"), WHITESPACE) if not row.is_comment)
    for line, words, *_ in islice(rows, 1, None):  # past the size
        if len(words) != per_line:
            raise InputError(f"line {line}: expected {per_line} numbers but found {len(words)}. Correct it.")
        for word in words:
            if word.strip("+-0123456789" if whole else "+-.0123456789eE") or number(word, ".") is None:
                example = "15" if whole else "1.5e3"
                raise InputError(f"line {line}: {word[:40]!r} is not a finite number written like {example}.")
