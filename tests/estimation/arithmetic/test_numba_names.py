"""A release of numba that the kernels cannot use is named."""

import subprocess
import sys
import tomllib
from pathlib import Path

import numba

from suspension_monitor.estimation.arithmetic.numba_names import UNTESTED

PROGRAM = """
import numba.core.caching
del numba.core.caching.IndexDataCacheFile
from suspension_monitor.cli import main
main(["run", "speed-bump"])
"""


def test_a_missing_name_is_one_message_with_the_version():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.returncode == 4 and len(done.stderr.splitlines()) == 1
    assert f"numba {numba.__version__} has no" in done.stderr and f"numba<{UNTESTED}" in done.stderr


def test_the_cap_is_that_of_the_package():
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    assert any(
        need.startswith("numba") and need.endswith(f",<{UNTESTED}") for need in project["dependencies"]
    )
