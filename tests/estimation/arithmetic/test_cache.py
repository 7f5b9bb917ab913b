"""A damaged cache of compiled kernels is compiled again."""

import os
import subprocess
import sys

import pytest

from suspension_monitor.estimation.arithmetic.cache import source_digest

PROGRAM = """
import numpy as np
from suspension_monitor.estimation.arithmetic import matrices
matrices.multiply(out := np.empty((2, 1)), np.eye(2) * 3, np.ones((2, 1)))
print(out.sum())
print(sum(matrices.multiply.stats.cache_hits.values()))
"""


def flip_a_byte(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(("pattern", "damage"), [("*.nbi", lambda content: b""), ("*.nbc", flip_a_byte)])
def test_a_damaged_file_is_replaced(tmp_path, pattern, damage):
    def answer_and_hits():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "0"}
        return subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True).split()

    assert answer_and_hits() == ["6.0", "0"]
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert answer_and_hits() == ["6.0", "0"]
    assert answer_and_hits() == ["6.0", "1"]


def test_a_file_of_constants_alone_renames_the_cache(tmp_path):
    layout = tmp_path / "tube" / "layout.py"
    layout.parent.mkdir()
    layout.write_text("WIDTH = 3\n")
    before = source_digest(tmp_path)
    layout.write_text("WIDTH = 4\n")
    assert source_digest(tmp_path) != before
