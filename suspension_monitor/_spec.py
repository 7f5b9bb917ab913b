"""Validated settings. Files and Python callers go through the same classes, so they get the same errors."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from ._errors import InputError, suggest


def as_number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        remedy = "Write it without quotes or a unit." if isinstance(value, str) else "Give one number."
        raise InputError(f"expected a number, got {_shown(value)}. {remedy}")
    try:
        number = float(value)
    except OverflowError:
        number = np.inf
    if not np.isfinite(number):
        raise InputError(f"expected a finite number, got {number}.")
    return number


def as_half_width(value: Any) -> float:
    width: float = as_number(value)
    if width < 0:
        raise InputError(f"a half-width cannot be negative, got {width:g}. Give its size, without a sign.")
    return width


Number = Annotated[float, BeforeValidator(as_number)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Whole = Annotated[
    int, Field(strict=True), BeforeValidator(lambda n: int(n) if isinstance(n, np.integer) else n)
]


def as_list(given: Any) -> Any:
    return given.tolist() if isinstance(given, np.ndarray) else given


Numbers = Annotated[tuple[Number, ...], BeforeValidator(as_list)]


class Spec(BaseModel):
    """Immutable keyword settings. Anything wrong raises one `InputError` that names the key."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True)

    def __init__(self, /, **fields: Any) -> None:
        known = type(self).model_fields
        for key in fields:
            if key not in known:
                raise InputError(f"unknown key. {suggest(key, known)}", key)
        try:
            super().__init__(**fields)
        except ValidationError as failure:
            raise _first_error(failure) from None

    def replace(self, **changes: Any) -> Any:
        """A validated copy with some settings changed."""
        return type(self)(**{name: getattr(self, name) for name in self.model_fields_set} | changes)


def key_of(place: tuple[str | int, ...]) -> str:
    """As messages name a setting: inputs.road.speed, limits[1].max."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")


def of_kind(given: Mapping[str, Any], kinds: Mapping[str, type[Spec]]) -> Spec:
    if "kind" not in given:
        for key in difflib.get_close_matches("kind", [str(key) for key in given], n=1, cutoff=0.7):
            raise InputError("unknown key. Did you mean 'kind'?", key)
        raise InputError(f"is missing. {suggest('', kinds)}", "kind")
    if str(given["kind"]) not in kinds:
        raise InputError(
            f"{repr(given['kind'])[:60]} is not known. {suggest(str(given['kind']), kinds)}", "kind"
        )
    return kinds[given["kind"]](**given)


_RELATIONS = {"gt": "greater than", "ge": "at least", "le": "at most"}


def _first_error(failure: ValidationError) -> InputError:
    error = failure.errors()[0]
    context, given = error.get("ctx", {}), error["input"]
    cause = context.get("error")
    if isinstance(cause, InputError):
        return cause.under(*error["loc"])
    match error["type"]:
        case "missing":
            problem = "is missing. Add it."
        case "literal_error":
            choices = [word.strip("' ") for word in context["expected"].replace(" or ", ",").split(",")]
            problem = f"{_shown(given)} is not known. {suggest(str(given), choices)}"
        case "tuple_type" | "list_type":
            problem = f"expected a list in square brackets, got {_shown(given)}."
        case "model_type" | "dict_type":
            problem = f"expected a table of settings, got {_shown(given)}."
        case "string_type":
            problem = f"expected text in quotes, got {_shown(given)}."
        case "greater_than" | "greater_than_equal" | "less_than_equal":
            ((relation, bound),) = context.items()
            problem = f"must be {_RELATIONS[relation]} {float(bound):g}, got {_shown(given)}."
        case _:
            problem = f"{error['msg'].replace('Input should', 'must')}, got {_shown(given)}."
    return InputError(problem, *error["loc"])


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
