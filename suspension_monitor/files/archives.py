"""The variables in MATLAB and NumPy files. A pickle in a file is never loaded."""

from __future__ import annotations

import pickle
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from .text import MEGABYTE, reading, require_file
from .workbooks import require_unpacked_size

MAX_BYTES = 500 * MEGABYTE


# scipy's parser crashes the interpreter on some damaged files, so it runs in a process of its own.
_LOAD_MAT = """
import pickle, sys
from scipy.io import loadmat
try:
    variables = loadmat(sys.argv[1], appendmat=False, variable_names=sys.argv[2:] or None)
except Exception as failure:
    sys.exit(str(failure) or type(failure).__name__)
pickle.dump(variables, sys.stdout.buffer)
"""


def mat_shapes(path: Path) -> dict[str, tuple[int, ...]]:
    """The shape of each variable, without loading any. Empty if scipy cannot list them all."""
    from scipy.io import whosmat

    _require_readable_mat(path)
    with suppress(InputError), reading(path, "a MATLAB file"):
        listed = whosmat(path, appendmat=False)
        return {name: shape for name, shape, _ in listed if not name.startswith("__")}
    return {}


def mat_variables(path: Path, *names: str) -> dict[str, Any]:
    """The variables with these names, or else all."""
    _require_readable_mat(path)
    with reading(path, "a MATLAB file"):
        command = [sys.executable, "-P", "-W", "ignore", "-c", _LOAD_MAT, str(path), *names]
        child = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if child.returncode:
            raise ValueError(
                child.stderr.decode(errors="replace") if child.returncode == 1 else "it is damaged"
            )
        variables = pickle.loads(child.stdout)  # our own process's arrays, not the file's bytes
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _require_readable_mat(path: Path) -> None:
    require_file(path, MAX_BYTES)
    with reading(path, "a MATLAB file"), path.open("rb") as file:
        if file.read(20).startswith((b"MATLAB 7", b"\x89HDF", b"# Created by Octave")):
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
