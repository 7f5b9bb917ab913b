"""A model's inputs and parameters, and the keys under which a scenario gives them."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from ..estimation.signals.formulas import Signal
from .roads.tracks import Wheel

Place = tuple[str | int, ...]


class Law(NamedTuple):
    """An input as a function of the motion."""

    text: str
    formula: Signal  # of variables and time
    at_rest: Signal  # a constant that stands in for it, in estimates


class Input(NamedTuple):
    keys: tuple[str, ...]  # the names under which users may give it, the most specific first
    role: str = ""  # in a car: "damping", "setting", "road", "force", "moment", "body_force" or "wheel_force"
    unit: str = ""
    plan: Literal["held", "joined", "either", "none"] = "either"  # a value for each step, or for each edge
    default: Any = None  # as a user would give it
    default_place: Place = ()  # where that stands in the model's settings
    needs_slope: bool = False  # so it must not jump
    within: tuple[float, float] | None = None  # a range that it must not leave
    lag: float = 0.0  # s; the model feels it through a first-order lag
    # Where a damper's table is given in its place: this constant, a typical rate, stands for the table.
    # Any other signal takes the table's place, with a band as wide as the table's rates are apart.
    stand_in: Signal | None = None
    wheels: Mapping[str, Wheel] = {}  # by key: where a car's wheel runs on the road given under it
    is_optional: bool = False  # few scenarios have it, so it is listed and prepared for only where named
    law: Law | None = None  # it has a `stand_in` too
    felt: Signal | None = None  # what acts in a law's place: its formula, or the state of its lag

    def under(self, law: Law | None) -> Input:
        if law is None:
            return self
        return self._replace(law=law, felt=law.formula, stand_in=law.at_rest, plan="none")

    def plan_lengths(self, steps: int) -> tuple[int, ...]:
        held = (steps,)
        joined = (steps + 1,)
        return {"held": held, "joined": joined, "either": held + joined, "none": ()}[self.plan]


class Parameter(NamedTuple):
    """A constant that may be uncertain."""

    keys: tuple[str, ...]
    value: float
    may_be_zero: bool = False


def most_specific(keys: Sequence[str], given: Container[str]) -> str | None:
    return next((key for key in keys if key in given), None)


def given_for(wanted: Input, inputs: Mapping[str, Any]) -> tuple[Any, Place]:
    """What a scenario says of an input, or else its default, and the place of that in the scenario."""
    key = most_specific(wanted.keys, inputs)
    return (
        (wanted.default, ("model", *wanted.default_place)) if key is None else (inputs[key], ("inputs", key))
    )


def addends(given: Any) -> list[tuple[Place, Any]]:
    """What is given as an input's error, or as a list of errors that add: each with its place in that."""
    if isinstance(given, list | tuple):
        return [((index,), entry) for index, entry in enumerate(given)]
    return [((), given)]


def all_keys(*groups: Mapping[str, Input] | Mapping[str, Parameter]) -> list[str]:
    """Every name under which one of these may be given."""
    return list(dict.fromkeys(key for group in groups for each in group.values() for key in each.keys[::-1]))
