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
    """They share a folder, which need not exist yet."""
    try:
        missing = [folder for folder in paths[0].parents if not os.path.lexists(folder)]
        nearest = (missing[-1] if missing else paths[0]).parent
        if not nearest.is_dir():
            raise InputError(
                "is not a folder. Name a folder, or a file that ends in .fmu.", file=str(nearest)
            )
        for path in missing[-1:] or paths:
            require_writable(path)
            if path.exists() and path.stat().st_size and MARK.encode() not in path.read_bytes():
                problem = (
                    "was not written by export, and would be overwritten. Move it, or choose another name."
                )
                raise InputError(problem, file=str(path))
    except OSError as failure:
        raise _unusable(paths[0].parent, failure) from None


def deliver(built: Path, paths: Sequence[Path]) -> None:
    """Each comes from the file of its name in `built`."""
    require_free(paths)
    try:
        paths[0].parent.mkdir(parents=True, exist_ok=True)
    except OSError as failure:
        raise _unusable(paths[0].parent, failure) from None
    with ExitStack() as stack:
        for path in paths:
            stack.enter_context(replacing(path)).write_bytes((built / path.name).read_bytes())


def _unusable(folder: Path, failure: OSError) -> InputError:
    return InputError(f"cannot be used: {failure.strerror}. Choose another place.", file=str(folder))
