"""Compiling kernels with numba, and caching them safely."""

from __future__ import annotations

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# fastmath would void the rounding analysis, and a helper inherits it unless it says otherwise.
# Most kernels allocate nothing, so reference counting (_nrt) is off: it would dominate the small helpers.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "fastmath": False,
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}


def _cache_folder() -> str | None:
    """A writable folder named for all kernel sources: numba alone misses a change in a callee's file."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        text = source.read_bytes()
        if b"from .jit import" in text or b"numba" in text:
            digest.update(text)
    home = os.path.join(os.path.expanduser("~"), ".cache")
    for root in filter(None, [os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("XDG_CACHE_HOME"), home]):
        folder = Path(root, "suspension-monitor", digest.hexdigest()[:16])
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


_CACHE = _cache_folder()


def kernel(function: Function, **options: Any) -> Function:
    """Compile `function` on first use."""
    config: Any = numba.config
    users_choice = config.CACHE_DIR
    config.CACHE_DIR = _CACHE or users_choice
    try:
        return cast(Function, numba.jit(nopython=True, cache=bool(_CACHE), **_OPTIONS | options)(function))
    finally:
        config.CACHE_DIR = users_choice


def inlined(function: Function) -> Function:
    """A small helper that becomes part of the kernels that call it. From Python it runs as written."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def allocating(function: Function) -> Function:
    """A kernel that makes arrays. Python is slow between kernels, so these chain them."""
    return kernel(function, _nrt=True)


def spliced(function: Function) -> Function:
    """An allocating kernel that becomes part of its callers. Each level of calls would be compiled anew."""
    return kernel(function, _nrt=True, inline="always")


class _CompileNotice(event.Listener):
    """Logs once why the first call is slow."""

    said = False

    def on_start(self, event: Any) -> None:
        if not self.said and event.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.said = True
            kept = "once" if _CACHE else "at each start, as no cache folder is writable (set NUMBA_CACHE_DIR)"
            logging.getLogger(__name__).info(
                "Compiling the numerical kernels. This takes up to a minute, %s.", kept
            )

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
