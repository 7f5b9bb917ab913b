"""Input past each stated limit, and some just inside, under a cap on memory and time. Linux only.

python -m benchmarks.limits
"""

from __future__ import annotations

import contextlib
import os
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

_ADDRESS_SPACE, _PROCESSOR_SECONDS = 4_000_000_000, 120
_REFUSED, _PROVED, _UNKNOWN = 2, 0, 4
_SEDAN = 't_span = [0, 1]\nmodel = "sedan"\n'
_LINEAR = 't_span = [0, 1]\n[model]\nkind = "linear"\n'
_LIMIT = "[[limits]]\nsignal = 'travel'\nmax = 1\n"


def _text(name: str, text: str) -> str:
    Path(name).write_text(text)
    return name


def _run(text: str) -> list[str]:
    return ["run", _text("case.toml", text)]


def _road(text: str) -> list[str]:
    return _run(f"{_SEDAN}[inputs]\nroad = {text}")


def _scalar(text: str) -> list[str]:
    return _run(f"{_LINEAR}A = [[0]]\n{text}")


def _hollow(name: str, size: int) -> str:
    """A large file that takes no room on disk."""
    with open(name, "wb") as file:
        file.truncate(size)
    return name


def _unpacks_large(name: str) -> str:
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive, archive.open("t.npy", "w") as member:
        for _ in range(501):
            member.write(bytes(10**6))
    return name


def _steps(count: int) -> list[str]:
    np.savez("steps.npz", t=np.linspace(0, 1, count + 1), x=np.zeros((count + 1, 1), np.int8))
    return ["audit", _text("case.toml", _LINEAR + "A = [[-1]]"), "steps.npz"]


def _audit(name: str) -> list[str]:
    return ["audit", "speed-bump", name]


def _matrix(side: int) -> list[str]:
    _text("a.mtx", f"%%MatrixMarket matrix coordinate real general\n{side} {side} 1\n1 1 -1\n")
    return _run(_LINEAR + "A = { file = 'a.mtx' }")


def _sweep(*options: str) -> list[str]:
    return ["sweep", "speed-bump", *options]


CASES: dict[str, tuple[int, Callable[[], list[str]]]] = {
    "scenario's size": (_REFUSED, lambda: ["run", _hollow("case.toml", 10**10)]),
    "keys": (_REFUSED, lambda: _run(_SEDAN + "[[a]]\n" * 2_000_000)),
    "nesting": (_REFUSED, lambda: _run("a = " + "[" * 15_000_000)),
    "digits": (_REFUSED, lambda: _run("a = " + "1" * 15_000_000)),
    "states": (_REFUSED, lambda: _matrix(1001)),
    "matrix": (_REFUSED, lambda: _matrix(10**9)),
    "inputs": (_REFUSED, lambda: _scalar(f"B = [{[1] * 1001}]\ninputs = {[f'u{k}' for k in range(1001)]}")),
    "outputs": (_REFUSED, lambda: _scalar("".join(f"outputs.y{k} = [1]\n" for k in range(2000)))),
    "name": (_REFUSED, lambda: _scalar(f"states = ['{'x' * 10**7}']")),
    "expression's length": (_REFUSED, lambda: _road(f"'{'t+' * 7_000_000}t'")),
    "... just inside": (_PROVED, lambda: _road(f"'{'t+' * 99_999}t'")),
    "expression's depth": (_REFUSED, lambda: _road(f"'{'(' * 99_000}t{')' * 99_000}'")),
    "... just inside it": (_PROVED, lambda: _road(f"'{'sin(' * 99}t{')' * 99}'")),
    "time": (_REFUSED, lambda: _run("t_span = [0, 1e300]\nmodel = 'sedan'")),
    "limits": (_REFUSED, lambda: _run(_SEDAN + _LIMIT * 5001)),
    "... just within": (_PROVED, lambda: _run(_SEDAN + _LIMIT * 5000)),
    "solver steps": (_REFUSED, lambda: _run(_SEDAN + "[solver]\nmethod = 'euler'\nstep = 1e-15")),
    "audited steps": (_REFUSED, lambda: _steps(10_000_001)),
    "sub-steps": (_UNKNOWN, lambda: _run(_LINEAR + "A = [[-1e15]]\n[solver]\nmethod = 'tustin'\nstep = 0.1")),
    "table's size": (_REFUSED, lambda: _audit(_hollow("a.csv", 10**10))),
    "rows": (_REFUSED, lambda: _audit(_text("a.csv", "1,2\n" * 20_001_000))),
    "columns": (_REFUSED, lambda: _audit(_text("a.csv", ("1," * 10_001 + "1\n") * 3))),
    "cells": (_REFUSED, lambda: _audit(_text("a.csv", ("1," * 999 + "1\n") * 101_000))),
    ".xlsx": (_REFUSED, lambda: _audit(_unpacks_large("a.xlsx"))),
    ".npz": (_REFUSED, lambda: _audit(_unpacks_large("a.npz"))),
    ".mat": (_REFUSED, lambda: _audit(_hollow("a.mat", 10**10))),
    "MDF": (_REFUSED, lambda: _audit(_hollow("a.mf4", 10**10))),
    "OpenCRG": (_REFUSED, lambda: ["road", _hollow("a.crg", 10**10)]),
    "road's length": (_REFUSED, lambda: ["road", _text("a.csv", "x (m),z (m)\n0,0\n1e9,0.01\n2e9,0\n")]),
    "generated road": (_REFUSED, lambda: _road("{ kind = 'iso8608', road_class = 'C', speed = 1e9 }")),
    "cycles": (_REFUSED, lambda: ["loop", _text("case.toml", _SEDAN + _LIMIT + "[loop]\nstep = 1e-7")]),
    "cases": (_REFUSED, lambda: _sweep("--vary", "model.sprung_mass=200:400:1000000000")),
    "jobs": (_REFUSED, lambda: _sweep("--vary", "model.sprung_mass=200,400", "--jobs", "100000")),
}


def _cap() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (_ADDRESS_SPACE,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (_PROCESSOR_SECONDS,) * 2)


def main() -> int:
    wrong = 0
    print(f"{'limit':22}{'exit':>5}{'seconds':>9}{'MB':>7}")
    for name, (expected, make) in CASES.items():
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            command, began = [sys.executable, "-m", "suspension_monitor", *make()], time.perf_counter()
            with open("said", "w+") as said:
                child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=said, preexec_fn=_cap)
                _, status, used = os.wait4(child.pid, 0)
            code, message = os.waitstatus_to_exitcode(status), " ".join(Path("said").read_text().split())
        wrong += code != expected
        figures = f"{code:5}{time.perf_counter() - began:9.1f}{used.ru_maxrss / 1000:7.0f}"
        print(f"{name:22}{figures}  {'' if code == expected else 'UNEXPECTED '}{message[:110]}", flush=True)
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
