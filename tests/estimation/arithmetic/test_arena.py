"""Kernels work in memory that was sized beforehand, and stop where it ends."""

import math
from fractions import Fraction

import numpy as np
import pytest

import suspension_monitor as sm
from suspension_monitor.estimation.arithmetic.arena import LINE, OutOfArena, empty, mark, new_arena, release
from suspension_monitor.estimation.arithmetic.rounding import sum_down
from suspension_monitor.estimation.pipeline import prover


def test_arrays_are_apart_on_cache_lines_until_they_are_released():
    arena = new_arena(4 * LINE)
    first, marked = empty(arena, (3,)), mark(arena)
    second = empty(arena, (2, LINE + 1))
    assert not np.shares_memory(first, second) and first.ctypes.data % 64 == second.ctypes.data % 64 == 0
    with pytest.raises(OutOfArena):
        empty(arena, (1,))
    release(arena, marked)
    assert np.shares_memory(empty(arena, (1,)), second)


def test_an_arena_that_is_too_small_gives_unknown(monkeypatch):
    monkeypatch.setattr(prover, "_arena_for", lambda *_: 20_000)
    verdict = sm.Monitor(sm.load_scenario("speed-bump"), 0.01, 50).check(0.0, np.zeros(4))
    assert verdict.status == "unknown" and "OutOfArena" in verdict.reason


SWEPT = {"road": "0.01*sin(40*t)", "force": "100*cos(70*t)"}
DOUBTS = {"x0": [0.001] * 4, "road": {"width": 0.001, "rate": 0.01}}
RANGES = {"damping": "5%", "sprung_mass": "3%", "tyre_stiffness": "3%", "spring_stiffness": "3%"}


@pytest.mark.parametrize(
    ("model", "inputs", "doubts", "method"),
    [
        ("sedan", {"damping": "1500 + 500*sin(30*t)"}, {}, "tight"),
        ("sedan", {}, DOUBTS, "eigen"),
        ("sedan", {}, DOUBTS, "tight"),
        ("sedan", {"damping": "1500 + 500*sin(30*t)"}, DOUBTS | RANGES, "tight"),
        ("sedan-real", {}, {}, "tight"),
        ("sedan-real", {}, {"x0": [1e-6] * 4, "road": {"width": 1e-6, "rate": 1e-5}}, "tight"),
        ("bmw-320i", {}, {"road": {"width": 0.001, "rate": 0.01}, "sprung_mass": "2%"}, "tight"),
    ],
)
def test_an_arena_holds_whole_stretches_at_a_high_order(model, inputs, doubts, method):
    scenario = sm.Scenario(
        t_span=(0, 6), model=sm.load_model(model), inputs=SWEPT | inputs, uncertainty=doubts
    )
    result = sm.audit(scenario, [0, 6], np.zeros((2, len(scenario.x0))), method=method)
    assert result.proved_until > 1 and len(result.trace) > 224


def test_a_sum_is_rounded_down():
    rng = np.random.default_rng(0)
    for a, b in (rng.normal(size=(2000, 2)) * 10.0 ** rng.integers(-20, 20, (2000, 2))).tolist():
        total = sum_down(a, b)
        assert Fraction(total) <= Fraction(a) + Fraction(b) < Fraction(math.nextafter(total, math.inf))
