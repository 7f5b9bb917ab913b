"""Why a function has no formula, and the form that would have one."""

from __future__ import annotations

import dis
import linecache
import sys
import traceback
from collections.abc import Iterable
from contextvars import ContextVar
from types import FrameType

from .._errors import InputError


class Untraceable(InputError):
    """The function may well be linear, but it does something that symbols cannot follow."""


class Nonlinear(InputError):
    """The function is not A(t) x + q(t) plus continuous curves, each of one combination of states."""


class NotANumber(BaseException):
    """Ends a run in which numbers would give NaN. `except Exception` would not see that, nor this."""


PACKAGE = __name__.partition(".")[0]
LIBRARIES = {"numpy", "scipy", "matplotlib", "pandas", "control", "sympy", "numba", "pydantic", PACKAGE}
_NOT_THE_USERS = LIBRARIES | sys.stdlib_module_names
_CALLERS = (f"{__package__}.operations.joins", f"{__package__}.checking.spot_check")

# Every refusal of the trace in progress, so that a function cannot catch one and carry on with a guess.
RAISED: ContextVar[list[InputError]] = ContextVar("RAISED")

PLAIN_NUMBER = (
    "it puts t or x where only a plain number fits: in an array of integers, a large array or a compiled "
    "routine. Fill np.zeros(n) or np.zeros_like(x), and use the functions of numpy or math"
)
CURVED_SWITCH = (
    "it switches on something other than straight lines in t, or the sign of a sine. Give the instants "
    "themselves, as in 1 < t < 2"
)
JUMP = (
    "its value jumps with the state, or its pieces cannot be shown to join. Make them meet: for dry "
    "friction, write np.tanh(v / 0.01) or np.clip(v / 0.01, -1, 1) in place of np.sign(v)"
)
STATE_STEPS = "it rounds a state, or reads an array by one, which jumps. Use np.interp"
SEVERAL_STATES = (
    "it multiplies or nests different combinations of states. Write each nonlinear force as a function of "
    "one combination, such as the travel, and of t"
)
MEMORY = (
    "it uses what an earlier call left behind, or a random number. Make it depend on its arguments alone: "
    "keep a memory as one more state, and draw noise beforehand as a table"
)
SHARED_BUFFER = "it writes to an array that it also reaches as a view. Make that array inside the function"
TOO_MANY_BRANCHES = (
    "it has too many branches to follow. Write a pattern with %, a table with np.interp, and a limit with "
    "min, max or np.clip"
)
ADDED_MASKS = (
    "it adds comparisons that hold at the same time, which gives 2 in Python and True in numpy. Write "
    "1.0 * (t > 1) + (t > 2) to count them, or (t > 1) | (t > 2)"
)
SUBTRACTED_MASKS = "it has numpy take differences of a list of comparisons. Multiply each by 1.0 first"
CHANGED_IN_PLACE = (
    "it changes the result of np.where or the like in place, and also uses it under another name. Write "
    "a = 2 * a, not a *= 2"
)
KNOWN_FORMS = (
    "Use + - * / ** % @, if, scipy's interpolators, and sin, cos, tan, exp, log, sqrt, sinh, cosh, tanh, "
    "abs, min, max, clip, heaviside, where and interp"
)


def untraceable(cause: str) -> InputError:
    return _noted(Untraceable(cause))


def nonlinear(cause: str) -> InputError:
    return _noted(Nonlinear(cause))


def place_of(error: BaseException) -> str:
    """The line of the user's code that led to the error, as the start of a sentence."""
    return _place(reversed(list(traceback.walk_tb(error.__traceback__))))


def current_place() -> str:
    return _place(traceback.walk_stack(sys._getframe()))


def is_formatting() -> bool:
    """Whether the caller's caller wants a float for `"%f" % t`, the only % that asks for one."""
    frame = sys._getframe(2)
    return any(
        step.offset == frame.f_lasti and step.argrepr == "%" for step in dis.get_instructions(frame.f_code)
    )


def _place(innermost_first: Iterable[tuple[FrameType, int]]) -> str:
    for frame, number in innermost_first:
        module, path = str(frame.f_globals.get("__name__")), frame.f_code.co_filename
        if module in _CALLERS:
            break
        if module.partition(".")[0] not in _NOT_THE_USERS:
            line = linecache.getline(path, number).strip()
            return f"at `{line[:80]}` (line {number}), " if line else ""
    return ""


def _noted(error: InputError) -> InputError:
    RAISED.get([]).append(error)
    return error
