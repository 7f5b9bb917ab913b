"""Which code is the user's, and which line of it is running."""

from __future__ import annotations

import linecache
import sys
import traceback
from collections.abc import Iterable, Iterator
from types import FrameType, TracebackType

PACKAGE = __name__.partition(".")[0]
_LIBRARIES = {"numpy", "scipy", "matplotlib", "pandas", "control", "sympy", "numba", "pydantic", PACKAGE}
_NOT_THE_USERS = _LIBRARIES | sys.stdlib_module_names
_CALLERS = (f"{PACKAGE}.tracing.operations.joins", f"{PACKAGE}.tracing.checking.spot_check")


def is_users(module: str | None) -> bool:
    """The bridges count, as they wrap users' functions. So does a user's own file named like a library's."""
    name = module or ""
    top = name.partition(".")[0]
    if top in sys.stdlib_module_names and top != "__main__":
        path = getattr(sys.modules.get(name), "__file__", None)
        return path is not None and not path.startswith((sys.base_prefix, sys.base_exec_prefix))
    return top not in _LIBRARIES or name.startswith(f"{PACKAGE}.bridges")


def module_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def handles_symbols(frame: FrameType) -> bool:
    """Whether the code must see symbols as the objects that they are, as the tracer and numpy must."""
    return module_of(frame).startswith((f"{PACKAGE}.tracing.", "numpy."))


def users_frames(frame: FrameType) -> Iterator[FrameType]:
    """From this frame outwards, as far as the function that is traced."""
    for outer, _ in traceback.walk_stack(frame):
        if module_of(outer) in _CALLERS:
            return
        if is_users(module_of(outer)):
            yield outer


def place_of(error: BaseException) -> str:
    """The line of the user's code that led to the error, as the start of a sentence."""
    return _place(reversed(list(traceback.walk_tb(error.__traceback__))))


def current_place(frame: FrameType | None = None) -> str:
    return _place(traceback.walk_stack(frame or sys._getframe()))


def last_users_link(error: BaseException) -> TracebackType | None:
    """The part of its traceback that begins at the innermost frame of the user's."""
    found = None
    link = error.__traceback__
    while link:
        found = link if is_users(module_of(link.tb_frame)) else found
        link = link.tb_next
    return found


def library_of(error: BaseException) -> str | None:
    """The function of a library that the user's code was calling when the error arose, if it was."""
    for frame, _ in traceback.walk_tb(last_users_link(error)):
        if not is_users(module_of(frame)) and not handles_symbols(frame):
            return f"{frame.f_code.co_qualname} of {module_of(frame).partition('.')[0]}"
    return None


def is_copied(frame: FrameType) -> bool:
    """Whether the code runs in a replica, which has builtins of its own."""
    return frame.f_builtins.get("type") is not type


def _place(innermost_first: Iterable[tuple[FrameType, int]]) -> str:
    for frame, number in innermost_first:
        module = module_of(frame)
        if module in _CALLERS:
            break
        if module.partition(".")[0] not in _NOT_THE_USERS:
            line = linecache.getline(frame.f_code.co_filename, number or 0).strip()
            return f"at `{line[:80]}` (line {number}), " if line else ""
    return ""
