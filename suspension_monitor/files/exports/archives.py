"""The variables in MATLAB and NumPy files. A pickle in a file is never loaded."""

from __future__ import annotations

import pickle
import subprocess
import sys
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ..storage.text import MEGABYTE, missing_extra, reading, require_file
from ..tables.workbooks import require_unpacked_size

MAX_BYTES = 500 * MEGABYTE
_LOADER = Path(__file__).with_name("mat_loader.py")


def mat_shapes(path: Path) -> dict[str, tuple[int, ...]]:
    """The shape of each variable, without loading any. Empty if scipy cannot list them all."""
    from scipy.io import whosmat

    if _mat_format(path) == "hdf5":
        return {}
    with suppress(InputError), reading(path, "a MATLAB file"):
        listed = whosmat(path, appendmat=False)
        return {name: shape for name, shape, _ in listed if not name.startswith("__")}
    return {}


def mat_variables(path: Path, *names: str) -> dict[str, Any]:
    """The variables with these names, or else all."""
    form = _mat_format(path)
    if form == "hdf5" and not find_spec("h5py"):
        raise missing_extra(path, "MATLAB's v7.3 format", "hdf5")
    with reading(path, "a MATLAB file"):
        command = [
            sys.executable,
            "-P",
            "-W",
            "ignore",
            str(_LOADER),
            form,
            str(MAX_BYTES),
            str(path),
            *names,
        ]
        child = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if child.returncode:
            raise ValueError(
                child.stderr.decode(errors="replace") if child.returncode == 1 else "it is damaged"
            )
        variables = pickle.loads(child.stdout)  # our own process's arrays, not the file's bytes
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def objects_in(variables: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """The dotted name and the class of each MATLAB object, from within structures too."""
    for name, value in variables.items():
        if isinstance(value, SimpleNamespace):
            yield name, value.matlab_class
        elif isinstance(value, np.ndarray) and value.dtype.names and value.dtype.hasobject and value.size:
            yield from objects_in({f"{name}.{key}": value.flat[0][key] for key in value.dtype.names})


def why_unreadable(name: str, matlab_class: str) -> str:
    return (
        f"{name!r} is a MATLAB {matlab_class} object, which only MATLAB can read. "
        "Save its numbers as plain arrays."
    )


def _mat_format(path: Path) -> str:
    require_file(path, MAX_BYTES)
    with reading(path, "a MATLAB file"), path.open("rb") as file:
        head = file.read(520)
        if head.startswith(b"MATLAB 7") and head[512:].startswith(b"\x89HDF"):
            return "hdf5"
        # Version 4 begins with a small integer; later ones end their header with a byte-order mark.
        if b"\0" in head[:4] or (head[126:128] in (b"IM", b"MI") and not head.startswith(b"MATLAB 7")):
            return "classic"
        raise InputError(
            "is not in a MATLAB format: it is text, one of Octave's own formats, or damaged. "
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
