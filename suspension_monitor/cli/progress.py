"""Progress on standard error, once the work has taken long enough to need it."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 1.5
_TERMINAL_SECONDS, _LOG_SECONDS = 0.2, 5.0
_BAR = 30


@contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """Yields a function of a stage and the share of it that is done: a bar on a terminal, lines in a log."""
    on_terminal, due, shown = sys.stderr.isatty(), 0.0, 0

    def show(stage: str, done: float) -> None:
        nonlocal due, shown
        now = time.monotonic()
        due = due or now + _QUIET_SECONDS
        if now < due:
            return
        due = now + (_TERMINAL_SECONDS if on_terminal else _LOG_SECONDS)
        line = (
            f"{stage} [{'#' * int(_BAR * done):{_BAR}}] {done:4.0%}"
            if on_terminal
            else f"{stage}: {done:.0%}"
        )
        print(
            f"\r{line:{shown}}" if on_terminal else line,
            end="" if on_terminal else "\n",
            file=sys.stderr,
            flush=True,
        )
        shown = max(shown, len(line))

    try:
        yield show
    finally:
        if on_terminal and shown:
            print(f"\r{'':{shown}}\r", end="", file=sys.stderr, flush=True)
