"""Compiling one kernel: what it will cost, saying how far it is, and one process at a time."""

from __future__ import annotations

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from .cache import FOLDER
from .plain import callees, source_of

_log = logging.getLogger(__name__)
_SECONDS_A_BYTE = 4.5e-4  # of bytecode
_REPORT_SECONDS = 5.0
_LONGEST_WAIT = 600.0  # the other process may be suspended
_SUBJECTS = {
    "pipeline": "the proof",
    "path": "curves and stiff systems",
    "tube": "uncertainty",
    "noise": "roughness",
    "error": "the error of outputs",
    "flow.system": "the model's equations",
    "flow": "the exact solution",
    "signals": "input signals",
}


@cache
def _with_callees(kernel: Any, absent: frozenset[str]) -> frozenset[Any]:
    needed = (each for each in callees(kernel).values() if absent.isdisjoint(_parameters(each)[:1]))
    return frozenset([kernel]).union(*(_with_callees(each, absent) for each in needed))


def _parameters(kernel: Any) -> tuple[str, ...]:
    code = source_of(kernel).__code__
    return code.co_varnames[: code.co_argcount]


def _parts(kernel: Any, arguments: tuple[Any, ...]) -> frozenset[Any]:
    """A callee is left out if its first parameter is named for an argument that is None."""
    names = zip(_parameters(kernel), arguments, strict=True)
    return _with_callees(kernel, frozenset(name for name, argument in names if argument is None))


def seconds_to_compile(kernel: Any, arguments: tuple[Any, ...]) -> float:
    """A rough guess, for a kernel with all that it calls."""
    return _SECONDS_A_BYTE * sum(len(source_of(each).__code__.co_code) for each in _parts(kernel, arguments))


def machine_code(kernel: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """The kernel for these arguments' types: from the cache, or else compiled now."""
    with ExitStack() as stack:
        if not is_cached(kernel, arguments):
            stack.enter_context(_alone(kernel))
        if not is_cached(kernel, arguments):
            stack.enter_context(_reported(kernel, arguments))
        return type(kernel)._compile_for_args(kernel, *arguments)


def bound(kernel: Any, *arguments: Any) -> Callable[..., Any]:
    """What to call in a cycle, on arguments of these types: it spares numba's look at them."""
    return machine_code(kernel, arguments) if hasattr(kernel, "py_func") else kernel


def is_cached(kernel: Any, arguments: tuple[Any, ...]) -> bool:
    return bool(FOLDER) and kernel._cache.holds(map(kernel.typeof_pyval, arguments), kernel.targetctx)


def _name(kernel: Any) -> str:
    module = kernel.__module__.split(".", 2)[-1]
    otherwise = "arithmetic" if module.startswith(("arithmetic", "ranges")) else "the guard"
    subject = _SUBJECTS.get(module) or _SUBJECTS.get(module.partition(".")[0], otherwise)
    return f"{subject} ({kernel.__name__.strip('_')})"


@cache
def _explain_once() -> None:
    kept = "once" if FOLDER else "at each start, as no cache folder is writable (set NUMBA_CACHE_DIR)"
    _log.info("Compiling the numerical kernels that this needs. It can take a few minutes, %s.", kept)


@contextmanager
def _reported(kernel: Any, arguments: tuple[Any, ...]) -> Iterator[None]:
    parts = [each.part for each in _parts(kernel, arguments) - {kernel} if hasattr(each, "part")]
    began = time.monotonic()
    finished = threading.Event()

    def report() -> None:
        while not finished.wait(_REPORT_SECONDS):
            done = sum(bool(part.overloads) for part in parts)
            stage = f"{done} of {len(parts)} parts" if done < len(parts) else "optimising"
            _log.info("    %.0f s: %s", time.monotonic() - began, stage)

    _explain_once()
    _log.info("  Compiling %s", _name(kernel))
    threading.Thread(target=report, daemon=True).start()
    try:
        yield
    finally:
        finished.set()


@contextmanager
def _alone(kernel: Any) -> Iterator[None]:
    """Wait for any process that compiles the same kernel. Where files cannot be locked, each compiles."""
    with ExitStack() as stack:
        if FOLDER and sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                lock = stack.enter_context(
                    Path(FOLDER, f"{kernel.__module__}.{kernel.__name__}.lock").open("a")
                )
                for second in range(int(_LONGEST_WAIT)):
                    with suppress(BlockingIOError):
                        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        stack.callback(fcntl.flock, lock, fcntl.LOCK_UN)  # a forked child may keep the file
                        break
                    if not second:
                        _log.info("  Waiting for another process to compile %s", _name(kernel))
                    time.sleep(1)
        yield
