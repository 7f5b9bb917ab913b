"""Tubes of large systems: python -m benchmarks.large [building.mat]

The file is the Building model of ARCH-COMP, with the variables A and B. It is not part of this project.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.linalg import expm

import suspension_monitor as sm
from suspension_monitor.estimation.tube import plan
from suspension_monitor.files.exports.matrices import read_matrix

from .common import swept_sedan

_MODES, _END = 135, 20
_INPUTS, _WIDTHS, _START_WIDTH = {"a": 0.05, "b": 0.9, "c": 0.95}, {"a": 0.05, "b": 0.1, "c": 0.05}, 1e-4


def timed_run(scenario: sm.Scenario) -> tuple[sm.Result, float]:
    began = time.perf_counter()
    return sm.run(scenario), time.perf_counter() - began


def building(path: Path) -> None:
    centre, widths = np.zeros((2, 48))
    centre[:10], widths[:10], widths[24] = 2.25e-4, 2.5e-5, 1e-4
    scenario = sm.Scenario(
        t_span=(0, _END),
        x0=centre,
        model=sm.LinearModel(A=read_matrix(path, "A"), B=read_matrix(path, "B"), inputs=["u"]),
        inputs={"u": 0.9},
        uncertainty={"x0": widths, "u": 0.1},
        limits=[sm.Limit(signal="x25", max=5.1e-3, warn_at=1), sm.Limit(signal="x25", max=4e-3)],
    )
    result, seconds = timed_run(scenario)
    safe, unsafe = (check.status for check in result.limits)
    print(
        f"Building, 48 states: {seconds:.1f} s, x25 <= {result.signals['x25'].upper:.5g}, "
        f"BDS01 {safe}, BDU01 {unsafe}"
    )


def structure(is_dense: bool) -> None:
    """Modes from 0.6 to 61 rad/s with 0.5% damping, in modal or in randomly rotated coordinates."""
    random, rates, zeros = np.random.default_rng(0), np.geomspace(0.6, 61, _MODES), np.zeros((_MODES, _MODES))
    a = np.block([[zeros, np.eye(_MODES)], [-np.diag(rates**2), -np.diag(0.01 * rates)]])
    b, c = (
        np.vstack([zeros[:, :3], random.normal(size=(_MODES, 3))]),
        np.r_[zeros[0], random.normal(size=_MODES)],
    )
    if is_dense:
        turn = np.kron(np.eye(2), np.linalg.qr(random.normal(size=zeros.shape))[0])
        a, b, c = turn @ a @ turn.T, turn @ b, turn @ c
    model = sm.LinearModel(A=a, B=b, inputs=list(_INPUTS), outputs={"y": c})
    uncertainty = {"x0": np.full(len(a), _START_WIDTH), **_WIDTHS}
    result, seconds = timed_run(
        sm.Scenario(t_span=(0, _END), model=model, inputs=_INPUTS, uncertainty=uncertainty)
    )
    ratio = result.signals["y"].upper / worst_case(a, b, c)
    print(
        f"{len(a)} states, {'dense' if is_dense else 'modal'}: {seconds:.1f} s, "
        f"bound over worst case {ratio:.3f}",
        flush=True,
    )


def worst_case(a: np.ndarray, b: np.ndarray, c: np.ndarray, step: float = 1e-3) -> float:
    """The largest y, by the trapezoid rule on the impulse response."""
    flow, rows = expm(step * a), [c]
    for _ in range(round(_END / step)):
        rows.append(rows[-1] @ flow)
    gains = np.array(rows) @ b
    rate = gains @ list(_INPUTS.values()) + np.abs(gains) @ list(_WIDTHS.values())
    return float((step * (rate.cumsum() - (rate[0] + rate) / 2) + _START_WIDTH * np.abs(rows).sum(1)).max())


def both_paths(size: int) -> None:
    """Why constant systems keep a path beside the engine: the same dense system, on each."""
    random = np.random.default_rng(0)
    skew = random.normal(size=(size, size))
    model = sm.LinearModel(A=skew - skew.T - np.eye(size), B=random.normal(size=(size, 1)), inputs=["u"])
    figures = []
    for name, takes_responses in (("free responses", True), ("the engine", False)):
        with mock.patch.object(plan, "has_responses", return_value=takes_responses):
            uncertainty = {"x0": np.full(size, _START_WIDTH), "u": 0.1}
            scenario = sm.Scenario(t_span=(0, 5), model=model, inputs={"u": 0.9}, uncertainty=uncertainty)
            result, seconds = min((timed_run(scenario) for _ in range(2)), key=lambda pair: pair[1])
        figures.append(f"{name} {seconds:.2f} s, x1 <= {result.signals['x1'].upper:.4g}")
    print(f"{size} states, constant and dense: {'; '.join(figures)}", flush=True)


def main(arguments: Sequence[str] = ()) -> None:
    doubts = {"x0": [0.001, 0.01, 0.001, 0.01], "road": 0.002, "damping": "10%"}
    sm.run(swept_sedan(1, uncertainty=doubts))
    sm.run(swept_sedan(1, uncertainty={"road": 0.002}).replace(inputs={}))
    for end in (10, 100):
        result, seconds = timed_run(swept_sedan(end, uncertainty=doubts))
        travel = result.signals["travel"]
        print(
            f"The swept sedan with start, road and damper, {end} s: {seconds:.2f} s, "
            f"travel within {travel.lower:.5f} and {travel.upper:.5f} m"
        )
    both_paths(50)
    for path in arguments:
        building(Path(path))
    structure(is_dense=False)
    structure(is_dense=True)


if __name__ == "__main__":
    main(sys.argv[1:])
