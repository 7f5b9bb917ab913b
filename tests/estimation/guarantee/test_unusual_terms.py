"""Terms and channels that no model builds today, against exact values."""

from fractions import Fraction

import numpy as np
import pytest

import suspension_monitor as sm
from suspension_monitor.estimation.flow.system import FORCING, Term
from suspension_monitor.estimation.pipeline.enclosure import Problem, enclose
from suspension_monitor.estimation.pipeline.prepared_system import assemble
from suspension_monitor.estimation.signals import formulas as f
from suspension_monitor.estimation.tube.channels import Channel, Variant

DECAY = Term(0, 0, -1.0)


def reach_at_one(size, terms, channels, start=()):
    """Of the second row, from rest."""
    prepared = assemble("xy", terms, [Variant(terms, channels)], np.reshape(start, (-1, size)), 0.0, 1.0)
    *_, last = enclose(Problem(prepared, np.zeros(size), np.linspace(0, 1, 9), None))
    substep = len(last.stretch.edges) - 2
    return last.above.polynomial[1, :, substep].sum() + last.above.radius[1, substep]


def test_terms_that_cancel_in_an_output_pay_for_their_rounding():
    terms = [DECAY, Term(1, 0, 1 + Fraction(1, 2**54)), Term(1, 0, Fraction(-1))]
    assert 2.0**-54 * np.exp(-1) <= reach_at_one(1, terms, [], [1.0]) <= 1e-12


def test_two_terms_in_one_entry_of_a_direction_add():
    channel = Channel("w", [Term(0, FORCING, 1.0)] * 2, 1.0)
    assert 1 <= reach_at_one(1, [DECAY, Term(1, 0, 1.0)], [channel]) / (2 - 2 * np.exp(-1)) <= 1.02


def test_an_entry_that_underflows_hides_no_later_one():
    terms = [DECAY, Term(0, 0, 1e-320, f.sin(f.TIME)), Term(1, 1, -1.0)]
    channels = [
        Channel("slow", [Term(0, FORCING, 1e-6)], 1.0, rate=0.1, start=1.0),
        Channel("other", [Term(1, FORCING, 1.0, f.cos(f.TIME))], 1.0),
    ]
    exact = (np.cos(1) + np.sin(1) - np.exp(-1)) / 2
    assert 1 <= reach_at_one(2, terms, channels) / exact <= 1.2


def test_a_parameter_takes_no_scale():
    channel = Channel("parameters", [Term(0, FORCING, 1.0)], 1.0, f.cos(f.TIME), sensed=1, constant=True)
    with pytest.raises(AssertionError, match="sign"):
        reach_at_one(1, [DECAY, Term(1, 0, 1.0)], [channel])


def test_an_integrator_has_its_exact_tube():
    model = sm.LinearModel(A=[[0]], B=[[1]], inputs=["u"])
    result = sm.run(sm.Scenario(t_span=(0, 1), model=model, inputs={"u": 0}, uncertainty={"u": 0.1}))
    assert 0.1 <= result.signals["x1"].upper <= 0.1001
