"""What a function prints, logs or warns of. A replica drops it."""

from __future__ import annotations

import builtins
import logging
import sys
import warnings
from collections.abc import Callable
from typing import Any

from ..symbols.text import mark_printed
from .containers import Unusable

_LEVELS = ("debug", "info", "warning", "error", "critical", "exception", "log")
_FUNCTIONS = {id(function) for function in (warnings.warn, *(getattr(logging, name) for name in _LEVELS))}
_LOGGERS = (logging.Logger, logging.LoggerAdapter)


class Output:
    def __init__(self, note: Callable[[], None]) -> None:
        self._note = note
        self._streams = (sys.stdout, sys.stderr)

    def standing_in(self, given: Any) -> Any:
        if given is builtins.print:
            return self.print
        if any(given is stream for stream in self._streams):
            return Unusable(self._note)
        if isinstance(given, _LOGGERS):
            return _Logger(given, self.drop)
        if given is logging.getLogger:
            return lambda *name: _Logger(given(*name), self.drop)
        is_logging = type(given).__name__ == "method" and isinstance(given.__self__, _LOGGERS)
        return self.drop if id(given) in _FUNCTIONS or (is_logging and given.__name__ in _LEVELS) else None

    def drop(self, *given: Any, **named: Any) -> None:
        self._note()
        mark_printed(sys._getframe(1))

    def print(self, *given: Any, file: Any = None, **named: Any) -> None:
        """A stream that the function has made itself gets the text, as the function may read it back."""
        stream = sys.stdout if file is None else file
        if isinstance(stream, Unusable) or any(stream is outer for outer in self._streams):
            self._note()
            mark_printed(sys._getframe(1))
        else:
            print(*given, file=stream, **named)


class _Logger:
    def __init__(self, real: Any, drop: Callable[..., None]) -> None:
        self._real = real
        self._drop = drop

    def __getattr__(self, name: str) -> Any:
        return self._drop if name in _LEVELS else getattr(self._real, name)
