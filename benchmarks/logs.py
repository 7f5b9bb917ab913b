"""What `fit` and `replay` cost on logs of 500 Hz: python -m benchmarks.logs"""

from __future__ import annotations

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import lsim

import suspension_monitor as sm

_STEP = 0.002
_FREE = "spring_stiffness,tyre_stiffness,unsprung_mass,damping"


def write_log(path: Path, seconds: int) -> None:
    """A stiffer and firmer sedan on a shaker. Its sensors have a noise of 0.01 mm."""
    random = np.random.default_rng(0)
    t = np.arange(0, seconds, _STEP)
    road = sum(
        0.002 / f * np.sin(2 * np.pi * f * t + random.uniform(0, 7)) for f in np.geomspace(0.5, 14, 30)
    )
    car = sm.state_space(sm.load_model("sedan").replace(spring_stiffness=24000), 1800)
    heights = lsim((car.A, car.B[:, :1], np.eye(4)[::2], np.zeros((2, 1))), road, t)[1]
    rows = np.column_stack([t, road, heights + random.normal(0, 1e-5, heights.shape)])
    np.savetxt(path, rows, "%.7f", ",", header="time,road,body_position,wheel_position", comments="")


def timed(title: str, *arguments: object) -> None:
    began = time.perf_counter()
    code = subprocess.run(
        [sys.executable, "-m", "suspension_monitor", *map(str, arguments)], capture_output=True
    ).returncode
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3
    print(
        f"{title}: {time.perf_counter() - began:.0f} s, at most {peak:.0f} MB, exit code {code}", flush=True
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        log, fitted = Path(name, "log.csv"), Path(name, "fitted.toml")
        write_log(log, 60)
        timed("fit, four figures to a minute", "fit", "speed-bump", log, "--free", _FREE, "--output", fitted)
        write_log(log, 3600)
        timed("replay, an hour", "replay", fitted, log)


if __name__ == "__main__":
    main()
