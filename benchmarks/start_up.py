"""Processor time of the command, before and after compiling: python -m benchmarks.start_up"""

from __future__ import annotations

import os
import resource
import statistics
import subprocess
import sys
import tempfile


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:

        def command(*arguments: str) -> None:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache, "SUSPENSION_MONITOR_COMPILE": ""}
            subprocess.run(
                [sys.executable, "-m", "suspension_monitor", *arguments],
                env=environment,
                check=True,
                capture_output=True,
            )

        def seconds(*arguments: str) -> float:
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            command(*arguments)
            return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

        def show_runs(state: str) -> None:
            report = ["--report", os.path.join(cache, "report.html")]
            for arguments in (["speed-bump"], ["speed-bump", *report], ["pothole-real"]):
                taken = statistics.median(seconds("run", *arguments) for _ in range(3))
                print(f"run {' '.join(arguments[:2])}, {state}: {taken:.1f} s")

        show_runs("with an empty cache")
        print(f"compile two-sensors: {seconds('compile', 'two-sensors'):.0f} s")
        print(f"compile all the rest: {seconds('compile'):.0f} s")
        show_runs("compiled")
        print(f"--help: {seconds('--help'):.2f} s")


if __name__ == "__main__":
    main()
