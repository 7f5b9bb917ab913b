"""Pickles the variables of a MATLAB file.    mat_loader.py FORMAT MAX_BYTES FILE [NAME ...]

The parsers crash the interpreter on some damaged files, so they run in a process of their own. Variables of a
v7.3 file come out in the form that scipy gives to those of the older formats. An object, which only MATLAB
can read, comes out as a namespace with its `matlab_class`.
"""

from __future__ import annotations

import pickle
import sys
from types import SimpleNamespace
from typing import Any

import numpy as np

_NUMBERS = {"double", "single", "logical"} | {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}
_MAX_DEPTH = 10
_UNNAMED = "None"  # what scipy calls every object
_NODE_BYTES = 5000  # charged for each node, so that links in a ring use up the budget


class _Hdf5:
    def __init__(self, file: Any, max_bytes: int) -> None:
        self._file, self._max_bytes, self._used = file, max_bytes, 0

    def variables(self, names: list[str]) -> dict[str, Any]:
        return {
            name: self._value(node, 0)
            for name, node in _members(self._file).items()
            if not name.startswith("#") and (name in names or not names)
        }

    def _value(self, node: Any, depth: int) -> Any:
        """None for cells. An object is stored as integers, which must not pass for data."""
        self._charge(_NODE_BYTES)
        kind = _class_of(node)
        if depth > _MAX_DEPTH or kind in ("", "cell"):
            return None
        if kind not in (*_NUMBERS, "char", "struct"):
            return SimpleNamespace(matlab_class=kind)
        if node.attrs.get("MATLAB_empty"):
            return np.zeros((0, 0))
        if kind == "struct":
            return self._structure(_members(node), depth + 1)
        if "MATLAB_sparse" in node.attrs:
            return self._sparse(node)
        array = self._array(node).T  # MATLAB stores columns first
        return np.array(["".join(map(chr, row)) for row in array]) if kind == "char" else array

    def _structure(self, fields: dict[str, Any], depth: int) -> Any:
        # In an array of structures, each field is a list of references, without a class of its own.
        values = {
            name: [self._value(node, depth)]
            if _class_of(node)
            else [self._value(self._file[reference], depth) for reference in self._array(node).ravel()]
            for name, node in fields.items()
        }
        count = max(map(len, values.values()), default=0)
        structure = np.empty(count, [(name, object) for name in values])
        for name, items in values.items():
            for index, item in enumerate(items):
                structure[name][index] = item
        return structure

    def _sparse(self, node: Any) -> Any:
        from scipy.sparse import csc_matrix

        parts = {name: self._array(part).ravel() for name, part in _members(node).items()}
        starts = parts["jc"].astype(np.int64)
        entries = parts.get("data", np.zeros(0)), parts.get("ir", np.zeros(0)).astype(np.int64), starts
        return csc_matrix(entries, shape=(int(node.attrs["MATLAB_sparse"]), len(starts) - 1))

    def _array(self, node: Any) -> Any:
        if node.external or node.is_virtual:
            raise ValueError("it keeps its numbers in another file")
        self._charge(node.size * node.dtype.itemsize)
        array = np.asarray(node[()])
        return array["real"] + 1j * array["imag"] if array.dtype.names else array

    def _charge(self, size: int) -> None:
        self._used += size
        if self._used > self._max_bytes:
            raise ValueError(f"it unpacks to more than the limit of {self._max_bytes / 1e6:,.6g} MB")


def _members(group: Any) -> dict[str, Any]:
    """Without links, which may lead to other files."""
    from h5py import HardLink

    return {name: group[name] for name in group if isinstance(group.get(name, getlink=True), HardLink)}


def _class_of(node: Any) -> str:
    return _text(node.attrs.get("MATLAB_class", ""))


def _classic(path: str, names: list[str]) -> dict[str, Any]:
    from scipy.io.matlab import loadmat, varmats_from_mat

    variables = loadmat(path, appendmat=False, variable_names=[*names, _UNNAMED] if names else None)
    if _is_object(variables.get(_UNNAMED)):  # each object has replaced the one before, so load them singly
        del variables[_UNNAMED]
        with open(path, "rb") as file:
            parts = [part for name, part in varmats_from_mat(file) if name == _UNNAMED]
        for part in parts:
            value = loadmat(part)[_UNNAMED]
            variables[_text(value[0][0])] = value
    return {name: _marked(value, 0) for name, value in variables.items() if name in names or not names}


def _is_object(value: Any) -> bool:
    from scipy.io.matlab import MatlabOpaque

    return isinstance(value, MatlabOpaque)


def _marked(value: Any, depth: int) -> Any:
    """With its objects replaced. scipy gives each as a structure, whose integers would pass for data."""
    if _is_object(value):
        *_, matlab_class, _ = value[0]
        return SimpleNamespace(matlab_class=_text(matlab_class))
    if isinstance(value, np.ndarray) and value.dtype.hasobject and depth <= _MAX_DEPTH:
        for field in value.dtype.names or ():
            for index in np.ndindex(value.shape):
                value[field][index] = _marked(value[field][index], depth + 1)
    return value


def _text(name: str | bytes) -> str:
    return name.decode("latin1") if isinstance(name, bytes) else str(name)


def _load(form: str, max_bytes: str, path: str, *names: str) -> dict[str, Any]:
    if form == "hdf5":
        from h5py import File

        with File(path, "r", locking=False) as file:
            return _Hdf5(file, int(max_bytes)).variables(list(names))
    return _classic(path, list(names))


if __name__ == "__main__":
    try:
        loaded = _load(*sys.argv[1:])
    except Exception as failure:
        sys.exit(str(failure) or type(failure).__name__)
    pickle.dump(loaded, sys.stdout.buffer)
