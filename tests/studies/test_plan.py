import numpy as np
import pytest

from suspension_monitor import InputError
from suspension_monitor.studies.plan import make_plan
from suspension_monitor.studies.values import read_values


def cases(vary, samples=None, seed=None):
    plan = make_plan(vary, samples, seed)
    return [plan.values(number) for number in range(1, plan.count + 1)]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("10, 20,1e-3", (10, 20, 0.001)),
        ("1:3", (1, 2, 3)),
        ("0.1:0.1:0.3", (0.1, 0.2, 0.3)),
        ("30:-10:5", (30, 20, 10)),
        ("20,40 km/h", ("20 km/h", "40 km/h")),
        ("20 km/h:20:60km/h", ("20 km/h", "40 km/h", "60 km/h")),
        ("20 km/h,30 mph", ("20 km/h", "30 mph")),
        ("5:5:10%", ("5%", "10%")),
        ("B,C", ("B", "C")),
        ("1500, 1500 + 100*sin(t)", (1500, "1500 + 100*sin(t)")),
        ("../a.csv,2024/../b.csv", ("../a.csv", "2024/../b.csv")),
        (np.arange(2), (0, 1)),
    ],
)
def test_values(given, expected):
    assert repr(read_values(given)) == repr(expected)


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"a": "10:30:5"}, {}, "START:STEP:STOP"),
        ({"a": "1:0:5"}, {}, "takes no step"),
        ({"a": "0.5:2"}, {}, "whole numbers"),
        ({"a": "1,,2"}, {}, "cannot read"),
        ({"a": "1:2:3:4"}, {}, "cannot read"),
        ({"a": "1..2"}, {}, "needs a number of samples"),
        ({"a": "2..1"}, {"samples": 3}, "low to high"),
        ({"a": "0:1e-200:1"}, {}, "more than 100,000 values"),
        ({"a": "1e999999999:1:2"}, {}, "out of range"),
        ({"a": range(10**12)}, {}, "more than 100,000 values"),
        ({"a": "1:1000", "b": "1:1000"}, {}, "1,000,000 cases"),
        ({"a": "1,2"}, {"samples": 100_001}, "from 1 to 100,000"),
        ({"a": "1,2"}, {"seed": 1}, "not random"),
        ({"a": [float("nan")]}, {}, "finite"),
        ({"a": []}, {}, "no values"),
        ({"a": 3}, {}, "expected a list"),
        ({"x0[0]": [1]}, {}, "count from 1"),
        ({}, {}, "1 to 20 keys"),
    ],
)
def test_bad_plans_are_refused(vary, options, message):
    with pytest.raises(InputError, match=message):
        cases(vary, **options)


def test_in_a_grid_the_last_key_changes_fastest():
    found = [tuple(case.values()) for case in cases({"a": [1, 2], "b": "x,y,z"})]
    assert found == [(1, "x"), (1, "y"), (1, "z"), (2, "x"), (2, "y"), (2, "z")]


def test_a_sample_is_even_seeded_and_extended_by_a_larger_one():
    vary = {"a": "10..30", "b": "10..30", "c": "1:3"}
    sample = cases(vary, 2000, 7)
    a, b, c = np.array([list(case.values()) for case in sample]).T
    assert np.histogram(a, 4, (10, 30))[0] == pytest.approx([500] * 4, abs=70)
    assert 10 <= a.min() < a.max() <= 30
    assert abs(np.corrcoef(a, b)[0, 1]) < 0.08
    assert set(c) == {1, 2, 3}
    assert cases(vary, 5, 7) == sample[:5] != cases(vary, 5, 8)
