"""A smooth curve's slopes and values over a wide range, against ball arithmetic."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from estimation.guarantee.balls import decades, plain, seeded
from flint import arb, arb_series

from suspension_monitor.estimation.error.wide_curves import new_cells, slope_range, value_range
from suspension_monitor.estimation.flow.system import Curve, LinearSystem, Term
from suspension_monitor.estimation.signals.expressions import parse
from suspension_monitor.estimation.signals.formulas import ARGUMENT
from suspension_monitor.estimation.signals.tape import play
from suspension_monitor.estimation.signals.taylor import set_line

# Each with the place around which it is steep.
CURVES = {
    "sqrt(0.01 + y^2)": (lambda y, t: (0.01 + y * y).sqrt(), 0),
    "y/sqrt(0.0001 + y^2)": (lambda y, t: y / (0.0001 + y * y).sqrt(), 0),
    "tanh(50*y)": (lambda y, t: 1 - 2 / (1 + (100 * y).exp()), 0),
    "exp(-((y - 0.3)/0.001)^2)": (lambda y, t: (-(y - 0.3) * (y - 0.3) / 0.001 / 0.001).exp(), 0.3),
    "(y - 0.5)/(1 + exp(-300*(y - 0.5)))": (lambda y, t: (y - 0.5) / (1 + (-300 * (y - 0.5)).exp()), 0.5),
    "log(1 + y^2)*sin(7*y)": (lambda y, t: (1 + y * y).log() * (7 * y).sin(), 1),
    "(2 + t)*exp(-((y - t)/0.1)^2)": (lambda y, t: (2 + t) * (-(y - t) * (y - t) / 0.1 / 0.1).exp(), 0),
}
SUBSTEP = 0.05


def enclosed(formula, low, high):
    """What is found for any time on the sub-step, and the cells' edges."""
    curve = Curve("curve", 1, parse(formula, {"y": ARGUMENT}), {0: 1})
    tape = LinearSystem("x", 1, [Term(1, 0, 1)], curves=[curve]).tape
    work = tape.workspace()
    cells = new_cells(tape)
    with np.errstate(all="ignore"):
        play(tape, 0.0, SUBSTEP, 0.0, work)
        set_line(work[tape.curves[0].argument_line], 0.5 * low + 0.5 * high, 0.0, 0.5 * (high - low))
        least, most, count = plain(slope_range)(tape, 0, 0.25, cells, work)
        lowest, highest = plain(value_range)(tape, 0, cells, count, work)
        rise = np.nextafter(highest - lowest, math.inf)
    found = SimpleNamespace(least_slope=least, most_slope=most, rise=rise)
    return found, np.sort(cells.start[:count, 0]), np.sort(cells.end[:count, 0])


def value_and_slope(function, y, t):
    series = function(arb_series([y, 1], prec=2), arb(t))
    return series[0], series[1]


@pytest.mark.parametrize("formula", CURVES)
@seeded(8)
def test_it_holds_every_slope_and_every_difference_of_values(formula, rng):
    function, steep = CURVES[formula]
    low, high = sorted(steep + rng.choice([-1, 1], 2) * decades(rng, -4, 0.7, 2))
    found, starts, ends = enclosed(formula, low, high)
    assert starts[0] <= low and high <= ends[-1] and (starts[1:] == ends[:-1]).all()
    assert np.isfinite(list(vars(found).values())).all()

    nearby = steep + rng.choice([-1, 1], 100) * decades(rng, -5, 0, 100)
    places = [low, *starts[1:], high, *rng.uniform(low, high, 30), *nearby.clip(low, high)]
    values = []
    for y in places:
        value, slope = value_and_slope(function, float(y), rng.choice([0, SUBSTEP, rng.uniform(0, SUBSTEP)]))
        assert found.least_slope <= slope <= found.most_slope
        values.append(value)
    assert max(each.upper() for each in values) - min(each.lower() for each in values) <= found.rise


def test_a_narrow_peak_in_a_wide_range_is_found_with_little_to_spare():
    found = enclosed("exp(-((y - 0.3)/0.001)^2)", -3.0, 3.0)[0]
    steepest = math.sqrt(2 / math.e) / 0.001
    assert steepest <= found.most_slope <= 2 * steepest
    assert steepest <= -found.least_slope <= 2 * steepest
    assert 1 <= found.rise <= 1.5


@pytest.mark.parametrize(
    ("formula", "low", "high"),
    [
        ("1/y", -1.0, 2.0),
        ("log(y)", 0.0, 1.0),
        ("exp(y)", 0.0, 800.0),
        ("exp(y)", 0.0, math.inf),
        ("exp(y)", -math.inf, math.inf),
        ("exp(y)", math.nan, 1.0),
    ],
)
def test_what_has_no_bound_gets_none(formula, low, high):
    found = enclosed(formula, low, high)[0]
    assert not found.rise < math.inf
    assert not found.most_slope - found.least_slope < math.inf
