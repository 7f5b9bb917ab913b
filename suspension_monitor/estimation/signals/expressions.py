"""The parser for expressions in t, and in the motion for a curve or a law. Nothing is ever passed to eval."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from functools import reduce

from ..._errors import InputError, suggest
from . import formulas
from .formulas import Signal

MAX_LENGTH = 200_000
MAX_DEPTH = 100

_FUNCTIONS: dict[str, Callable[[Signal], Signal]] = {
    name: getattr(formulas, name) for name in ("sin", "cos", "exp", "log", "sqrt", "tanh", "arctan", "step")
} | {"abs": formulas.absolute}
_OF_SEVERAL: dict[str, Callable[[Signal, Signal], Signal]] = {
    "max": formulas.maximum,
    "min": formulas.minimum,
}
_JUMPS = ("sign", "sgn", "floor", "ceil", "round", "heaviside", "where", "if", "<", ">")
_VALUES = {"t": formulas.TIME, "pi": formulas.PI, "e": formulas.E}
# The nearest name would be a different function.
_REWRITES = {
    "tan": "sin(x)/cos(x)",
    "sinh": "(exp(x) - exp(-x))/2",
    "cosh": "(exp(x) + exp(-x))/2",
    "atan": "arctan(x)",
    "ln": "log(x)",
    "log10": "log(x)/log(10)",
    "log2": "log(x)/log(2)",
    "sign": "2*step(x) - 1",
    "maximum": "max(x, ...)",
    "minimum": "min(x, ...)",
    "clip": "min(max(x, low), high)",
}
#: No state may have one of these names.
RESERVED = frozenset([*_FUNCTIONS, *_OF_SEVERAL, *_VALUES, *_JUMPS, "arctan2"])
_FILE_NAME = re.compile(r"[\w ./\\:-]+\.(csv|tsv|txt|dat|xlsx|crg)", re.IGNORECASE)
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|\w+|\*\*|\S")


def names_in(text: str) -> set[str]:
    return set(_TOKEN.findall(text[:MAX_LENGTH]))


def parse(text: str, of_motion: Mapping[str, Signal] | None = None, is_of_motion: bool = True) -> Signal:
    """The signal that `text` describes, with Python's precedence and ^ as a second way to write **.

    `of_motion` are further names that it may use, such as y in a curve. Unless it `is_of_motion`, they
    are only suggested for a name that is not known.
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than {MAX_LENGTH:,} characters. Use a table instead.")
    if len(text) < 300 and _FILE_NAME.fullmatch(text):
        raise InputError(f'"{text}" is read as an expression. For a file, write {{ file = "{text}" }}.')
    parser = _Parser(text, of_motion or {}, bool(of_motion) and is_of_motion)
    signal = parser.sum()
    if parser.token:
        hint = "Write decimals with a point." if parser.token == "," else "Write products with *, as in 2*t."
        raise parser.error(f"unexpected '{parser.token[:40]}'", hint)
    return signal


class _Parser:
    def __init__(self, text: str, of_motion: Mapping[str, Signal], is_of_motion: bool) -> None:
        self.text = text
        self.depth = 0
        self.is_of_motion = is_of_motion
        self.values = {**_VALUES, **of_motion}
        self.matches = _TOKEN.finditer(text.replace("\N{MINUS SIGN}", "-"))
        self.token = ""
        self.column = 0
        self.take()

    def take(self) -> str:
        taken = self.token
        found = next(self.matches, None)
        self.token = found.group() if found else ""
        self.column = found.start() if found else len(self.text)
        if self.is_of_motion and self.token in _JUMPS and self.token not in self.values:
            raise self.error(
                f"'{self.token}' makes a force that jumps with the state, for which there is no proof,",
                "Use a steep tanh, or min and max, instead, as in tanh(v/0.01) for sign(v).",
            )
        return taken

    def error(self, cause: str, remedy: str) -> InputError:
        start = max(self.column - 30, 0)
        excerpt = ("..." if start else "") + " ".join(self.text[start : start + 70].split())
        return InputError(f'{cause} at character {self.column + 1} of "{excerpt}". {remedy}')

    def sum(self) -> Signal:
        total = self.product()
        while self.token in ("+", "-"):
            total = total + self.product() if self.take() == "+" else total - self.product()
        return total

    def product(self) -> Signal:
        total = self.factor()
        while self.token in ("*", "/"):
            operator = self.take()
            operand = self.factor()
            if operator == "/" and operand.literal == 0:
                raise self.error("a division by zero", "Change the divisor.")
            total = total * operand if operator == "*" else total / operand
        return total

    def factor(self) -> Signal:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.error(f"more than {MAX_DEPTH} levels of nesting", "Simplify the expression.")
        if self.token in ("+", "-"):
            result = self.factor() if self.take() == "+" else -self.factor()
        else:
            result = self.atom()
            if self.token in ("**", "^"):
                self.take()
                result = result ** self.factor()
        self.depth -= 1
        return result

    def atom(self) -> Signal:
        if self.token == "(":
            return self.bracketed()
        if self.token in self.values:
            return self.values[self.take()]
        if self.token in _FUNCTIONS:
            return _FUNCTIONS[self.take()](self.bracketed())
        if self.token in _OF_SEVERAL:
            return reduce(_OF_SEVERAL[self.take()], self.several())
        if self.token == "arctan2":
            self.take()
            if len(sides := self.several()) != 2:
                raise self.error("arctan2 takes two values", "Write it as arctan2(y, x).")
            return formulas.arctan2(*sides)
        if _NUMBER.fullmatch(self.token):
            if math.isinf(float(self.token)):
                raise self.error("a number too large for double precision", "Rescale it.")
            return formulas.lift(float(self.take()))
        if self.token.isidentifier():
            is_call = self.text[self.column + len(self.token) :].lstrip().startswith("(")
            name = self.token[:40]
            if not is_call:
                raise self.error(f"unknown name '{name}'", suggest(name, self.values))
            remedy = (
                f"Write {name}(x) as {_REWRITES[name]}."
                if name in _REWRITES
                else suggest(name, [*_FUNCTIONS, *_OF_SEVERAL, "arctan2"])
            )
            raise self.error(f"unknown function '{name}'", remedy)
        found = f"unexpected '{self.token[:40]}'" if self.token else "unexpected end"
        raise self.error(found, "Expected a number, t, a function or '('.")

    def several(self) -> list[Signal]:
        found: list[Signal] = []
        while self.token == ("," if found else "("):
            self.take()
            found.append(self.sum())
        if len(found) < 2 or self.token != ")":
            raise self.error("expected two values or more in brackets", "Write it as max(t, 1).")
        self.take()
        return found

    def bracketed(self) -> Signal:
        if self.token != "(":
            raise self.error("missing '('", "Write a function as sin(t).")
        self.take()
        inner = self.sum()
        if self.token != ")":
            raise self.error("missing ')'", "Close the bracket, and write products with *.")
        self.take()
        return inner
