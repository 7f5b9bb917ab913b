"""Where an export goes. It replaces only what an export wrote, and only once all of its files are ready."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from ..._errors import InputError
from ...files.storage.atomic import replacing, require_writable
from .c_text import MARK


def require_free(paths: Sequence[Path]) -> None:
    """Their folders need not exist yet."""
    for path in paths:
        try:
            _require_free(path)
        except OSError as failure:
            raise _unusable(path.parent, failure) from None


def _require_free(path: Path) -> None:
    first = next((folder for folder in reversed(path.parents) if not os.path.lexists(folder)), path)
    if not first.parent.is_dir():
        raise InputError(
            "is not a folder. Name a folder, or a file that ends in .fmu.", file=str(first.parent)
        )
    require_writable(first)
    if path.exists() and path.stat().st_size and MARK.encode() not in path.read_bytes():
        problem = "was not written by export, and would be overwritten. Move it, or choose another name."
        raise InputError(problem, file=str(path))


def deliver(built: Path, root: Path, names: Sequence[Path]) -> None:
    """Each of these goes from `built` to `root`."""
    require_free([root / name for name in names])
    for folder in dict.fromkeys((root / name).parent for name in names):
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as failure:
            raise _unusable(folder, failure) from None
    with ExitStack() as stack:
        for name in names:
            stack.enter_context(replacing(root / name)).write_bytes((built / name).read_bytes())


def _unusable(folder: Path, failure: OSError) -> InputError:
    return InputError(f"cannot be used: {failure.strerror}. Choose another place.", file=str(folder))
