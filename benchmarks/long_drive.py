"""Time and memory of a long drive on a road sampled every 5 cm: python -m benchmarks.long_drive"""

from __future__ import annotations

import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import suspension_monitor as sm

from .common import peak_megabytes

_SPEED = 20.0  # m/s, so that the road has a point every 2.5 ms


def scenario(end: float) -> sm.Scenario:
    return sm.Scenario(
        t_span=(0, end),
        model=sm.load_model("sedan"),
        inputs={"road": sm.roads.Iso8608(road_class="C", speed=_SPEED)},
        solver=sm.Solver(method="rk4", step=0.05 / _SPEED),
        limits=[sm.Limit(signal="travel", max_error=1e-3, min=-0.1, max=0.1)],
    )


def print_report_sizes() -> None:
    long = scenario(600)
    limits = [sm.Limit(signal=name, max_error=1, min=-1e4, max=1e4) for name in long.model.units]
    result = sm.run(long.replace(limits=limits))
    with tempfile.TemporaryDirectory() as folder:
        for path in (Path(folder, "drive.html"), Path(folder, "drive.pdf")):
            sm.write_report(result, path)
            print(f"Ten minutes, all signals limited, as {path.suffix}: {path.stat().st_size / 1e6:.1f} MB")


def drive(minutes: int) -> str:
    sm.run(scenario(1))
    began = time.perf_counter()
    long = scenario(60 * minutes)
    result = sm.run(long)
    ran, t, x, status = time.perf_counter() - began, result.t, result.x, result.status
    del result
    began = time.perf_counter()
    sm.audit(long, t, x)
    audited = time.perf_counter() - began
    return f"{minutes:8}{len(t) - 1:12,}{ran:9.1f}{audited:11.1f}{peak_megabytes():9.0f}  {status}"


def main() -> None:
    print("The sedan on a class C road at 72 km/h, solved by rk4 with a step for each point of the road")
    print(f"{'minutes':>8}{'steps':>12}{'run (s)':>9}{'audit (s)':>11}{'peak MB':>9}")
    for minutes in (6, 60):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh_process:
            print(fresh_process.submit(drive, minutes).result(), flush=True)
    print_report_sizes()


if __name__ == "__main__":
    main()
