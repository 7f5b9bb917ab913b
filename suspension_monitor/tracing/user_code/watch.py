"""Watching the user's code while it runs, for what a symbol is not told of."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import lru_cache
from types import FrameType
from typing import Any, NamedTuple

from .places import current_place, is_users

_is_users = lru_cache(maxsize=4096)(is_users)


class Catch(NamedTuple):
    """An exception that arose in the user's code."""

    file: str
    line: int
    kind: str
    place: str


class Watch:
    """Reports each exception that arises in the user's code in this thread, and each of its frames as that
    begins. A debugger is set aside meanwhile.
    """

    def __init__(
        self,
        on_exception: Callable[[BaseException, Catch], None],
        on_call: Callable[[FrameType], None] | None = None,
    ) -> None:
        self.was_interrupted = False
        self._on_exception = on_exception
        self._on_call = on_call
        self._latest: BaseException | None = None

    def __enter__(self) -> Watch:
        self._before = sys.gettrace()
        sys.settrace(self._entered)
        return self

    def __exit__(self, *raised: Any) -> None:
        self.was_interrupted = sys.gettrace() != self._entered
        sys.settrace(self._before)

    def _entered(self, frame: FrameType, event: str, argument: Any) -> Any:
        if not _is_users(frame.f_globals.get("__name__")):
            return None
        if self._on_call:
            self._on_call(frame)
        frame.f_trace_lines = False
        return self._inside

    def _inside(self, frame: FrameType, event: str, argument: Any) -> Any:
        if event == "exception":
            kind, error, _ = argument
            if error is not self._latest and kind not in (StopIteration, GeneratorExit):
                catch = Catch(frame.f_code.co_filename, frame.f_lineno, kind.__name__, current_place(frame))
                self._latest = error
                self._on_exception(error, catch)
        return self._inside
