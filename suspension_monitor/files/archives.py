"""The variables in MATLAB and NumPy files. Nothing is ever unpickled."""

from __future__ import annotations

import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from .text import MEGABYTE, reading, require_file
from .workbooks import require_unpacked_size

MAX_BYTES = 500 * MEGABYTE


def mat_shapes(path: Path) -> dict[str, tuple[int, ...]]:
    """The shape of each variable, without loading any."""
    from scipy.io import whosmat

    _require_readable_mat(path)
    with reading(path, "a MATLAB file"):
        return {name: shape for name, shape, _ in whosmat(path, appendmat=False) if not name.startswith("__")}


def mat_variables(path: Path, names: list[str] | None = None) -> dict[str, Any]:
    from scipy.io import loadmat

    _require_readable_mat(path)
    with reading(path, "a MATLAB file"):
        variables = loadmat(path, appendmat=False, variable_names=names)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _require_readable_mat(path: Path) -> None:
    require_file(path, MAX_BYTES)
    with reading(path, "a MATLAB file"), path.open("rb") as file:
        if file.read(20).startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
            raise InputError(
                "is in MATLAB's v7.3 (HDF5) format or Octave's own, which cannot be read. "
                "Save it again with save(name, '-v7')."
            )


def npz_variables(path: Path) -> dict[str, Any]:
    require_file(path, MAX_BYTES)
    with reading(path, "a NumPy .npz file"):
        require_unpacked_size(path, MAX_BYTES)
        variables = {}
        with zipfile.ZipFile(path) as archive:
            for member in archive.namelist():
                with archive.open(member) as file:
                    try:
                        value = np.lib.format.read_array(file, allow_pickle=False)
                    except ValueError as failure:
                        if "allow_pickle" not in str(failure):
                            raise
                        value = np.empty((), dtype=object)  # refused if it is ever needed
                variables[member.removesuffix(".npy")] = value
        return variables


def real_array(value: Any, name: str) -> Floats:
    array = np.asarray(value)
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex. Only real numbers can be used.")
    if array.dtype.kind not in "biuf":
        raise InputError(
            f"{name} is not an array of numbers. "
            "Save it as one: text, cells and pickled objects are not loaded."
        )
    with np.errstate(all="ignore"):
        return np.array(array, dtype=np.float64, order="C")
