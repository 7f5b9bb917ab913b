"""Whether a kernel with no machine code yet runs as plain Python, or is compiled. Both give proofs.

A process runs plain until the time that this has taken, with what can be foreseen, reaches half of what
compiling those kernels would take: half, as later processes gain too. From then on it compiles.
"""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .compiling import is_cached, machine_code, seconds_to_compile
from .plain import Undone, run_plain

_SHARE = 0.5
_LEAST_SECONDS = 3.0  # no shorter job is worth a wait
_TELLING_SECONDS = 1.0  # before that, a job's pace says little
_HINT_SECONDS = 5.0
_RUN_OF_JOBS = 3  # from this job on ...
_RUN_FACTOR = 4  # ... expect this many times the work so far
_STIFF_WORK = 1e6  # such a job may fall back on short sub-steps at any time, so its pace foretells nothing

_forced = ContextVar("forced", default=False)


class _Account:
    """This process's plain work, in seconds of processor time."""

    def __init__(self) -> None:
        self.spent = 0.0
        self.jobs = 0
        self.kernels: dict[Any, float] = {}  # with the seconds that compiling each would take
        self.compiles = os.environ.get("SUSPENSION_MONITOR_COMPILE") == "always"

    @property
    def allowance(self) -> float:
        return max(_LEAST_SECONDS, _SHARE * sum(tuple(self.kernels.values())))

    def expect(self, seconds: float) -> None:
        self.compiles = self.compiles or seconds > self.allowance

    def add(self, seconds: float) -> None:
        before = self.spent
        self.spent += seconds
        self.expect(self.spent)
        if before <= _HINT_SECONDS < self.spent and not self.compiles:
            logging.getLogger(__name__).info(
                "Running as plain Python. After `suspension-monitor compile`, runs like this are far quicker."
            )


_account = _Account()


def choose(kernel: Any, *arguments: Any) -> Callable[..., Any]:
    """What to call in place of a kernel that has no machine code loaded for these arguments."""
    if _account.compiles or _forced.get() or is_cached(kernel, arguments):
        return machine_code(kernel, arguments)

    def call(*arguments: Any) -> Any:
        _account.kernels[kernel] = max(
            _account.kernels.get(kernel, 0.0), seconds_to_compile(kernel, arguments)
        )
        began = time.thread_time()
        try:
            return run_plain(kernel, arguments, _account.allowance - _account.spent)
        except Undone:
            pass
        finally:
            _account.add(time.thread_time() - began)
        return machine_code(kernel, arguments)(*arguments)

    return call


@contextmanager
def compiled() -> Iterator[None]:
    """Every kernel that is called within is compiled."""
    token = _forced.set(True)
    try:
        yield
    finally:
        _forced.reset(token)


def begin_job(work: float) -> None:
    """`work` is the model's fastest rate times the span."""
    _account.compiles = _account.compiles or work > _STIFF_WORK
    _account.jobs += 1
    if _account.jobs >= _RUN_OF_JOBS:
        _account.expect(_RUN_FACTOR * _account.spent)


def paced(progress: Callable[[str, float], None] | None) -> Callable[[str, float], None]:
    """`progress` for a stage that starts now. From the share that is done, it foresees the rest."""
    start = _account.spent

    def note(stage: str, done: float) -> None:
        taken = _account.spent - start
        if taken > _TELLING_SECONDS and done > 0:
            _account.expect(start + taken / done)
        if progress:
            progress(stage, done)

    return note
