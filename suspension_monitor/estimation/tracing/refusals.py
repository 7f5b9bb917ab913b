"""Why a function has no formula, and the form that would have one."""

from __future__ import annotations

from contextvars import ContextVar

from ..._errors import InputError


class Untraceable(InputError):
    """The function may well be linear, but it does something that symbols cannot follow."""


class Nonlinear(InputError):
    """The function is not of the form A(t) x + q(t)."""


# Every refusal of the trace in progress, so that a function cannot catch one and carry on with a guess.
RAISED: ContextVar[list[InputError]] = ContextVar("RAISED")

BRANCH = (
    "it branches on t, with if, and, or, min() or max(). Write np.where(t > 2, a, b), "
    "(t > 1) & (t < 2), np.minimum or np.maximum"
)
PLAIN_NUMBER = (
    "it turns t or x into a plain number. Write np.sin(t) for math.sin(t), np.interp for a look-up, and "
    "leave out float() and dtype=float. Fill np.zeros_like(x) or np.zeros(n, dtype=object), not np.zeros(n)"
)
CURVED_SWITCH = (
    "it switches on something other than straight lines in t. Give the instants themselves, "
    "as in np.where((t > 1) & (t < 2), a, b)"
)
KNOWN_FORMS = (
    "Use + - * / ** @ on dense arrays, and numpy's sin, cos, tan, exp, log, sqrt, sinh, cosh, tanh, abs, "
    "minimum, maximum, clip, heaviside, where and interp"
)


def untraceable(cause: str) -> InputError:
    return _noted(Untraceable(cause))


def nonlinear(cause: str) -> InputError:
    return _noted(Nonlinear(cause))


def _noted(error: InputError) -> InputError:
    RAISED.get([]).append(error)
    return error
