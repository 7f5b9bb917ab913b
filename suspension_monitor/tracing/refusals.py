"""Why a function has no formula, and the form that would have one."""

from __future__ import annotations

from collections.abc import Hashable
from contextvars import ContextVar
from dataclasses import dataclass, field

from .._errors import InputError
from .user_code.watch import Catch


class Untraceable(InputError):
    """The function may well be linear, but it does something that symbols cannot follow."""


class Nonlinear(InputError):
    """The function is not continuous in the state, or takes a function of it that has no formula here."""


class NotANumber(BaseException):
    """Ends a run in which numbers would give NaN. `except Exception` would not see that, nor this."""


@dataclass
class Objections:
    """What speaks against one run. It is kept here, so that the function cannot catch it and carry on."""

    refusals: list[InputError] = field(default_factory=list)
    texts: dict[Hashable, str] = field(default_factory=dict)  # made of symbols, and not printed; where
    exceptions: list[tuple[BaseException, Catch]] = field(default_factory=list)


OBJECTIONS: ContextVar[Objections] = ContextVar("OBJECTIONS")

KNOWN_FORMS = (
    "Use + - * / ** % @, if, scipy's interpolators, and sin, cos, tan, exp, log, sqrt, sinh, cosh, tanh, "
    "arctan, arctan2, abs, min, max, clip, heaviside, where and interp"
)
PLAIN_NUMBER = (
    "it puts t or x where only a plain number fits, as in an array of integers or one of over 20,000 "
    "entries. Fill np.zeros(n) or np.zeros_like(x), or return a list"
)
COMPILED_ROUTINE = f"it passes t or x to a routine that takes plain numbers only. {KNOWN_FORMS}"
NOT_COPIED = (
    "it needs t or x as a plain number in code that cannot be copied, as that of a class which extends a "
    "library's. Use numpy's functions there, not math or float, or move that code to a plain function"
)
ELSEWHERE = (
    "it uses t or x in another thread, or after the call has ended. Compute with them in the function itself"
)
TEXT = (
    "it turns t, x or something that it remembers into text, and does not just print that. Compare "
    "numbers, as in 20 <= t < 20.1, and write a message inside the call of print"
)
IDENTITY = "it tests t, x or a comparison of them for identity. Write `if flag` or ==, in place of `is` or id"
NUMBER_TYPE = (
    "its value depends on whether a number is Python's or numpy's, and solvers pass both. Leave out the "
    "test of its type, or write isinstance(t, float)"
)
UNWATCHED = (
    "it uses `is`, type or id in code that cannot be followed: in eval, or in a class that extends a "
    "library's. Write == or isinstance, or move that code to a plain function"
)
KEY = (
    "it looks t or x up in a dict or a set. Compare it, as in 20 <= t < 20.1, or read a list by int(t / step)"
)
CURVED_SWITCH = (
    "it switches on something other than straight lines in t, or the sign of a sine. Give the instants "
    "themselves, as in 1 < t < 2"
)
_JUMPS = "its value jumps with the state, or its pieces cannot be shown to join"
JUMP_AT_ZERO = (
    f"{_JUMPS}. Make them meet: for dry friction, write np.tanh(v / 0.01) or np.clip(v / 0.01, -1, 1) in "
    "place of np.sign(v)"
)
JUMP_AT_LEVEL = f"{_JUMPS}. Make them meet: write np.clip((y - a) / 0.001, 0, 1) in place of a step at y = a"
SWITCHED_LAW = (
    "its value jumps, or may, at a switch that involves several combinations of states, as in an on-off "
    "skyhook, an impact or a stop with a damper in it. End the solve at each switch with a terminal event, "
    "and go on with a function for that mode alone"
)
STATE_STEPS = "it rounds a state, or reads an array by one, which jumps. Use np.interp"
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


def untraceable(cause: str) -> InputError:
    return _noted(Untraceable(cause))


def nonlinear(cause: str) -> InputError:
    return _noted(Nonlinear(cause))


def _noted(error: InputError) -> InputError:
    OBJECTIONS.get(Objections()).refusals.append(error)
    return error
