"""What the benchmarks share: the car they time, and how they time it."""

from __future__ import annotations

import resource
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import suspension_monitor as sm


def swept_sedan(end: float, **more: Any) -> sm.Scenario:
    """The sedan with a swept damper on a 3 Hz road."""
    return sm.Scenario(
        t_span=(0, end),
        model=sm.load_model("sedan"),
        inputs={"damping": "1500 + 1000*cos(2*pi*t)", "road": "0.02*sin(6*pi*t)"},
        **more,
    )


def median_seconds(call: Callable[[], object], repeats: int) -> float:
    """The median wall time of `call`, after one call that is not counted."""
    call()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
