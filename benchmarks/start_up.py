"""How long the command takes, the first time and after: python -m benchmarks.start_up"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

from .common import median_seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:

        def command(*arguments: str) -> None:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(
                [sys.executable, "-m", "suspension_monitor", *arguments],
                env=environment,
                check=True,
                capture_output=True,
            )

        began = time.perf_counter()
        command("run", "speed-bump")
        print(f"run speed-bump, compiling: {time.perf_counter() - began:.1f} s")
        for arguments in (["run", "speed-bump"], ["--help"]):
            print(f"{' '.join(arguments)}: {median_seconds(partial(command, *arguments), 5):.2f} s")


if __name__ == "__main__":
    main()
