"""Parsed expressions against Python's own values, and their slopes against complex steps."""

import cmath
import contextlib
import math

import numpy as np
import pytest
from estimation.guarantee.balls import examples
from hypothesis import assume, given
from hypothesis import strategies as st

from suspension_monitor import InputError
from suspension_monitor.estimation.flow.system import sample
from suspension_monitor.estimation.signals.derivative import derivative
from suspension_monitor.estimation.signals.expressions import MAX_DEPTH, MAX_LENGTH, parse
from suspension_monitor.estimation.signals.recording import record
from suspension_monitor.tracing.user_signals import require_defined

FUNCTIONS = ["sin", "cos", "exp", "log", "sqrt", "tanh"]
seeded = examples(300)

formulas = st.recursive(
    st.sampled_from(["t", "t", "pi", "e", "2.", "0.3", ".5", "1.5e0", "3E-1"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", " - ", "*", "/", "**", "^", "*-", "**-"]), inner).map("".join),
        st.builds("{}({})".format, st.sampled_from([*FUNCTIONS, "", "-", "+"]), inner),
    ),
    max_leaves=6,
)


def value(signal, t):
    return sample(record([signal])[0], np.array([t]))[0].item()


def in_python(text, t, library=math):
    names = {name: getattr(library, name) for name in [*FUNCTIONS, "pi", "e"]}
    try:
        found = eval(text.replace("^", "**"), names, {"t": t})
    except (ArithmeticError, ValueError, TypeError):
        assume(False)
    assume(abs(found) < 1e6 and (library is cmath or not isinstance(found, complex)))
    return found


@seeded
@given(formulas, st.sampled_from([0.21, 0.77, 1.9]))
def test_a_formula_has_pythons_value_and_its_slope(text, t):
    expected = in_python(text, t)
    # At the edge of a domain, as in sqrt(sin(pi)), rounding decides.
    assume(
        abs(in_python(text.replace("pi", "(pi + 1e-9)").replace("(e)", "(e - 1e-9)"), t) - expected) < 1e-6
    )
    signal = parse(text)
    assert value(signal, t) == pytest.approx(expected, rel=1e-9, abs=1e-9)
    slope = in_python(text, complex(t, 1e-30), cmath).imag * 1e30
    assert value(derivative(signal), t) == pytest.approx(slope, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2**2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("1/2*t", 1.5),
        ("12/t/2", 2),
        ("1-2-t", -4),
        ("(-t)^3", -27),
        ("\N{MINUS SIGN}t", -3),
        (" 1e1 *\n t ", 30),
        ("step(t - 3)", 1),
        ("step(t - 3.000000001)", 0),
        ("step(4 - t)", 1),
        ("step(2*t - 7)", 0),
        ("1/(1 + exp(1000*t))", 0),
    ],
)
def test_precedence_and_steps(text, expected):
    assert value(parse(text), 3.0) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "unexpected end"),
        ("2t", "unexpected 't' at character 2 .* Write products with"),
        ("1,5", "Write decimals with a point"),
        ("sin t", "missing '\\('"),
        ("(t", "missing '\\)'"),
        ("coss(t)", "unknown function 'coss' .* Did you mean 'cos'"),
        ("tan(t)", r"Write tan\(x\) as sin\(x\)/cos\(x\)"),
        ("T", "Did you mean 't'"),
        ("nan", "unknown name"),
        ("1e999", "too large"),
        ("0/0", "division by zero"),
        ("9**9**9**9", "not a finite number"),
        ("step(sin(t))", "straight line"),
        ("road.csv", 'write { file = "road.csv" }'),
        ("__import__('os')", "unknown function"),
        ("t.real", "unexpected '.'"),
        pytest.param("(" * 5000, f"more than {MAX_DEPTH} levels", id="brackets"),
        pytest.param("-" * 5000 + "t", f"more than {MAX_DEPTH} levels", id="signs"),
        pytest.param("t^" * 5000 + "t", f"more than {MAX_DEPTH} levels", id="powers"),
        pytest.param("t+" * MAX_LENGTH, "longer than", id="long"),
        pytest.param("t " + "a" * 10_000, "unexpected", id="long name"),
    ],
)
def test_a_bad_expression_is_refused_in_a_short_message(text, message):
    with pytest.raises(InputError, match=message) as refusal:
        parse(text)
    assert len(str(refusal.value)) < 300


def test_a_long_sum_is_not_deep_nesting():
    text = "+".join(f"sin({k}*t)" for k in range(3000))
    assert value(parse(text), 0.3) == pytest.approx(np.sin(0.3 * np.arange(3000)).sum(), abs=1e-8)


tokens = st.sampled_from(
    [
        *[
            "t",
            "e",
            "pi",
            "0",
            "1",
            "2",
            "1e-320",
            ".",
            ",",
            "+",
            "-",
            "*",
            "/",
            "**",
            "^",
            "(",
            "(",
            ")",
            ")",
            "step(",
            "log(",
            "sqrt(",
            "exp(",
        ],
        " ",
    ]
)


@seeded
@given(st.lists(tokens, max_size=12).map("".join) | formulas | st.text(max_size=12))
@pytest.mark.filterwarnings("error")
def test_any_text_is_refused_or_has_a_value(text):
    with contextlib.suppress(InputError):
        signal = parse(text)
        require_defined(signal, 0.0, 1.0)
        assert math.isfinite(value(signal, 0.5))
