"""numpy's elementwise functions on forms, each by an identity that is exact in real numbers."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from ...estimation.signals import formulas
from ..algebra import pieces
from ..algebra.context import TRACING, once
from ..algebra.forms import NO_STATE, Atom, Form, constant, of_atom, of_signal
from ..algebra.paths import PATH
from ..refusals import untraceable
from . import kinks
from .cancelling import cancelled
from .staircases import floor, in_doubles, of_levels, shape_of

_ZERO, _ONE, _HALF = constant(0), constant(1), constant(0.5)
_MOST_EXACT_POWER = 8
# A sine changes its sign at a multiple of this. So many digits tell which two doubles that lies between.
_PI = Fraction("3.14159265358979323846264338327950288419716939937510582097494459230781640628620899862803")


def _note_domain(argument: Form) -> None:
    """Below zero a number may raise, and the function go another way. The spot check will look there."""
    if argument.shape:
        TRACING.get().switches.add(pieces.positive(argument.shape, False))


def _smooth(name: str, exact: dict[Fraction | None, Form]) -> Callable[[Form], Form]:
    def apply(argument: Form) -> Form:
        if argument.has_state:
            return of_atom(name, argument)
        if argument.value in exact:
            return exact[argument.value]
        if name == "log":
            _note_domain(argument)
        signal = once((name, argument.key), lambda: getattr(formulas, name)(argument.signal()))
        if name in ("sin", "cos") and argument.shape:
            once(("wave", signal), lambda: (argument, _HALF if name == "cos" else _ZERO))
        return of_signal(signal)

    return apply


sin, tanh, arctan = (_smooth(name, {Fraction(0): _ZERO}) for name in ("sin", "tanh", "arctan"))
cos, exp = (_smooth(name, {Fraction(0): _ONE}) for name in ("cos", "exp"))
log = _smooth("log", {Fraction(1): _ZERO})


def sqrt(argument: Form) -> Form:
    return power(argument, _HALF)


def arctan2(y: Form, x: Form) -> Form:
    """By the half angle, as in `formulas`. Where x is a positive constant, a quotient is simpler."""
    if x.value is not None and x.value > 0:
        return arctan(y.scaled(1 / x.value))
    nearly_zero = of_signal(formulas.NEARLY_ZERO)
    return arctan((y + nearly_zero) * reciprocal(sqrt(x * x + y * y) + x)).scaled(Fraction(2))


def reciprocal(divisor: Form) -> Form:
    if divisor.has_state:
        return of_atom("power", divisor, -_ONE)
    scale, signal = divisor.factored
    if not scale:
        raise untraceable("it divides by zero. Check its constants")
    inverse = signal if signal is formulas.ONE else once(("1/", signal), lambda: 1 / signal)
    return of_signal(inverse).scaled(1 / scale)


def power(base: Form, exponent: Form) -> Form:
    number = exponent.value
    if number in (0, 1):
        return base if number else _ONE
    if number is None or Fraction(float(number)) != number:
        return exp(exponent * log(base))
    if base.has_state:
        return base * base if number == 2 else of_atom("power", base, exponent)
    if base.value is not None and (number > 0 or base.value):
        if base.value in (0, 1):
            return base
        if number.denominator == 1 and abs(number) <= _MOST_EXACT_POWER:
            return constant(base.value ** int(number))
    _note_domain(base)
    return of_signal(once(("power", base.key, number), lambda: base.signal() ** float(number)))


def above(a: Form, b: Form, or_equal: bool = False) -> Form:
    """1 where a > b, and 0 elsewhere. Where the instants are not known, each answer gets a run of its own."""
    gap = a - b
    if gap.shape is not None:
        return of_levels(pieces.positive(gap.shape, or_equal))
    return _wave_above(gap, or_equal) or constant(PATH.get().exceeds(gap, or_equal))


def _wave_above(gap: Form, or_equal: bool) -> Form | None:
    """A sine is positive in every other half turn."""
    ((column, signal), gain), *others = gap.terms.items()
    wave = None if others or column != NO_STATE else TRACING.get().made.get(("wave", signal))
    if wave is None:
        return None
    angle, lead = wave
    half_turns = angle.scaled(1 / _PI) + lead
    return above(
        (_ONE - remainder(half_turns, constant(2))).scaled(gain) * _off_zero(half_turns), _ZERO, or_equal
    )


def _off_zero(value: Form) -> Form:
    """1, but 0 while the value rests on a whole number."""
    return is_true(value - floor(value))


def remainder(a: Form, b: Form) -> Form:
    return a - b * floor(a * reciprocal(b))


def truncated(a: Form) -> Form:
    """The floor, and one more where the value is below zero and not whole."""
    a = in_doubles(a)
    shape = shape_of(a)
    if shape.is_pattern and all(level.denominator == 1 and not slope for level, slope in shape.lines):
        return a
    rounded_down, is_negative = floor(a), shape_of(above(_ZERO, a))
    value, whole = (pieces.masked(part, is_negative) for part in (shape, shape_of(rounded_down)))
    excess = pieces.combined(value, whole, lambda p, q: (p[0] - q[0], p[1]))
    return rounded_down + of_levels(pieces.positive(excess, False))


def nearest(a: Form) -> Form:
    """A value that rests on a half goes to the even side."""
    raised = floor(a + _HALF)
    is_tie = is_false(a + _HALF - raised)
    return raised - is_tie * remainder(raised, constant(2)) if is_tie.terms else raised


def is_true(condition: Form) -> Form:
    """1 where the condition is not zero. It may be a comparison or any other piecewise straight value."""
    condition = in_doubles(condition)
    return above(above(condition, _ZERO) + above(_ZERO, condition), _ZERO)


def is_false(condition: Form) -> Form:
    return above(_ONE, is_true(condition))


def where(condition: Form, yes: Form, no: Form) -> Form:
    mask = is_true(condition)
    chosen = mask * yes + above(_ONE, mask) * no
    if (yes.in_doubles or no.in_doubles) and chosen.shape and yes.shape and no.shape:
        return chosen.computed_as(pieces.chosen(shape_of(mask), shape_of(yes), shape_of(no)))
    return chosen


def ramp(argument: Form) -> Form:
    """max(argument, 0)"""
    if argument.has_state:
        return kinks.ramp(argument)
    if argument.shape is None:
        return _HALF * (argument + absolute(argument))
    return above(argument, _ZERO) * argument


def absolute(argument: Form) -> Form:
    if argument.has_state:
        return ramp(argument).scaled(Fraction(2)) - argument
    if argument.shape is None:
        return sqrt(argument * argument)  # its kinks are not known, so the mesh has to close in on them
    return where(above(argument, _ZERO), argument, -argument)


def maximum(a: Form, b: Form) -> Form:
    gap = a - b
    return b + ramp(gap) if gap.shape is None else where(above(a, b), a, b)


def minimum(a: Form, b: Form) -> Form:
    if a.shape is None or b.shape is None or (gap := b - a).shape is None:
        return -maximum(-a, -b)
    return where(above(gap, _ZERO), a, b)


def heaviside(argument: Form, at_zero: Form) -> Form:
    after = above(argument, _ZERO)
    return after + is_true(above(argument, _ZERO, True) - after) * at_zero


def _is_finite(value: Form) -> Form:
    """In real numbers, only roots, quotients and logarithms can fail to be."""
    nodes = formulas.in_order(signal for _, signal in value.terms)
    atoms = [column for column, _ in value.terms if isinstance(column, Atom)]
    if {"POWER", "LOG"} & {*(node.op.name for node in nodes), *(atom.kind.upper() for atom in atoms)}:
        raise untraceable("it asks whether a root, a quotient or a logarithm is finite. Test its argument")
    for atom in atoms:
        for operand in atom.operands:
            _is_finite(operand)
    return _ONE


_DEGREE = of_signal(formulas.PI).scaled(Fraction(1, 180))

UFUNCS: dict[str, Callable[..., Form]] = {
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "divide": lambda a, b: cancelled(a, b) or a * reciprocal(b),
    "negative": lambda a: -a,
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "reciprocal": reciprocal,
    "power": power,
    "float_power": power,
    "square": lambda a: a * a,
    "sqrt": sqrt,
    "hypot": lambda a, b: sqrt(a * a + b * b),
    "exp": exp,
    "exp2": lambda a: power(constant(2), a),
    "expm1": lambda a: exp(a) - _ONE,
    "log": log,
    "log1p": lambda a: log(a + _ONE),
    "log2": lambda a: log(a) * reciprocal(log(constant(2))),
    "log10": lambda a: log(a) * reciprocal(log(constant(10))),
    "sin": sin,
    "cos": cos,
    "tan": lambda a: sin(a) * reciprocal(cos(a)),
    "sinh": lambda a: _HALF * (exp(a) - exp(-a)),
    "cosh": lambda a: _HALF * (exp(a) + exp(-a)),
    "tanh": tanh,
    "arctan": arctan,
    "arctan2": arctan2,
    "deg2rad": lambda a: a * _DEGREE,
    "radians": lambda a: a * _DEGREE,
    "rad2deg": lambda a: a * reciprocal(_DEGREE),
    "degrees": lambda a: a * reciprocal(_DEGREE),
    "absolute": absolute,
    "fabs": absolute,
    "sign": lambda a: above(a, _ZERO) - above(_ZERO, a),
    "heaviside": heaviside,
    "maximum": maximum,
    "minimum": minimum,
    "fmax": maximum,
    "fmin": minimum,
    "copysign": lambda a, b: where(above(b, _ZERO, True), absolute(a), -absolute(a)),
    "floor": floor,
    "ceil": lambda a: -floor(-a),
    "trunc": truncated,
    "rint": nearest,
    "floor_divide": lambda a, b: floor(a * reciprocal(b)),
    "remainder": remainder,
    "fmod": lambda a, b: a - b * truncated(a * reciprocal(b)),
    "isfinite": _is_finite,
    "isnan": lambda a: _ONE - _is_finite(a),
    "isinf": lambda a: _ONE - _is_finite(a),
    "greater": above,
    "greater_equal": lambda a, b: above(a, b, True),
    "less": lambda a, b: above(b, a),
    "less_equal": lambda a, b: above(b, a, True),
    "equal": lambda a, b: is_false(a - b),
    "not_equal": lambda a, b: is_true(a - b),
    "logical_and": lambda a, b: is_true(is_true(a) * is_true(b)),
    "logical_or": lambda a, b: is_true(is_true(a) + is_true(b)),
    "logical_xor": lambda a, b: is_true(is_true(a) - is_true(b)),
    "logical_not": is_false,
}
# On the results of comparisons, &, |, ^ and ~ are the logical operations.
UFUNCS |= {f"bitwise_{name}": UFUNCS[f"logical_{name}"] for name in ("and", "or", "xor")}
UFUNCS["invert"] = is_false

OF_ATOMS = {name: UFUNCS[name] for name in ("sin", "cos", "tanh", "arctan", "exp", "log", "power")}
OF_ATOMS |= {"product": UFUNCS["multiply"], "ramp": ramp}
