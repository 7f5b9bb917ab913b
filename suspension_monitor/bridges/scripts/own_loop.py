"""A script's own loop, audited from the variables that it leaves behind."""

from __future__ import annotations

import ast
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError, suggest
from ...monitor.result import Result, audit
from ...simulation.scenario import Scenario
from ..scipy_ivp import audit_ivp
from .audits import ScriptAudit
from .calls import LimitsFor
from .places import Place
from .side_effects import quietly
from .watching import outcome_of

Variables = Mapping[str, Any]

_TIME_NAMES = ("t", "time", "tt", "ti", "tk", "tn", "t0", "tau", "_")
_MOST_SUGGESTED = 8
_WRAP = "Add a function of (t, x) alone that calls it, or give the model with --scenario."


class OwnLoop(NamedTuple):
    samples: Sequence[str]  # the times, then the states
    function: str | None
    scenario: Scenario | None


def audit_own_loop(audits: ScriptAudit, loop: OwnLoop, file: str, variables: Variables) -> None:
    t, x = _samples(loop.samples, variables)
    scenario = loop.scenario
    if scenario:
        if x.shape[1] != len(scenario.x0):
            problem = (
                f"hold {x.shape[1]} states, but the scenario has {len(scenario.x0)}. Name each, in its order."
            )
            raise InputError(problem, "--samples")

        def by_scenario(limits_for: LimitsFor) -> Result:
            limits = [*scenario.limits, *limits_for(list(scenario._model.units))]
            return audit(scenario.replace(limits=limits), t, x)

        audits._add(Place(file, 1, "its own loop"), outcome_of(by_scenario, audits))
        return
    function = _named(str(loop.function), variables, "--function")
    slope = _as_slope(function, x.shape[1], x[0])

    def by_function(limits_for: LimitsFor) -> Result:
        tree = ast.parse(Path(file).read_bytes())
        if _passes_more(tree, str(loop.function), len(_passed(function))):
            raise InputError(f"the script passes {loop.function} more than the time and the state. {_WRAP}")
        for name in sorted(_set_in_loop(tree, loop.samples) & _globals_of(function, variables))[:1]:
            raise InputError(
                f"{loop.function} reads {name}, which the loop changes, so it is not the model of all steps. "
                "Compute that from t and the state inside the function."
            )
        return audit_ivp(slope, (t, x), limits=limits_for([f"x{k + 1}" for k in range(x.shape[1])]))

    code = getattr(function, "__code__", None)
    line = code.co_firstlineno if code and code.co_filename == file else 1
    audits._add(Place(file, line, f"its own loop over {loop.function}"), outcome_of(by_function, audits))


def suggested_flags(variables: Variables) -> str:
    """A guess from the shapes of what the script left, or empty text."""
    arrays = {name: array for name, value in variables.items() if (array := _numbers(value)) is not None}
    clocks = [
        name
        for name, each in arrays.items()
        if each.ndim == 1 and len(each) > 2 and (np.diff(each) > 0).all()
    ]
    functions = [name for name, each in variables.items() if _is_own(each) and 0 < len(_required(each)) <= 2]
    for clock in sorted(clocks, key=lambda name: not name.lower().startswith("t"))[:1]:
        beside = [name for name in arrays if name != clock and len(arrays[clock]) in arrays[name].shape]
        states = [name for name in beside if arrays[name].ndim == 2][:1] or beside[:_MOST_SUGGESTED]
        timed = [name for name in functions if set(_required(variables[name])) & set(_TIME_NAMES)]
        likeliest = sorted(timed or functions, key=lambda name: -len(_required(variables[name])))
        model = f"--function {likeliest[0]}" if functions else "--scenario FILE"
        if states:
            return f"--samples {','.join([clock, *states])} {model}"
    return ""


def _named(name: str, variables: Variables, flag: str) -> Any:
    if name not in variables:
        own = [each for each in variables if not each.startswith("__")]
        raise InputError(
            f"the script leaves no variable {name[:60]!r} at its top level. {suggest(name, own)}", flag
        )
    return variables[name]


def _numbers(value: Any) -> Floats | None:
    if not isinstance(value, list | tuple | np.ndarray):
        return None
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        return None
    array = array[..., 0] if array.ndim > 1 and array.shape[-1] == 1 else array  # columns, as in x = A @ x
    return array.astype(float) if array.dtype.kind in "iuf" and 0 < array.ndim <= 2 and array.size else None


def _samples(names: Sequence[str], variables: Variables) -> tuple[Floats, Floats]:
    arrays = []
    for name in names:
        if (array := _numbers(_named(name, variables, "--samples"))) is None:
            raise InputError(f"{name} is no list or array of real numbers. Name one that is.", "--samples")
        arrays.append(array)
    t, *parts = arrays
    if t.ndim != 1:
        raise InputError(f"{names[0]} has the shape {t.shape}. Name the times first.", "--samples")
    for name, part in zip(names[1:], parts, strict=True):
        if part.shape.count(len(t)) != 1:
            problem = f"{name} has the shape {part.shape}, and {names[0]} has {len(t)} times."
            raise InputError(f"{problem} Keep one state for each time, the start included.", "--samples")
    return t, np.column_stack([part if len(part) == len(t) else part.T for part in parts])


def _is_own(value: Any) -> bool:
    return isinstance(value, FunctionType) and value.__module__ == "__main__"


def _required(function: Callable[..., Any]) -> list[str]:
    given = inspect.signature(function).parameters.values()
    return [
        each.name for each in given if each.default is each.empty and each.kind <= each.POSITIONAL_OR_KEYWORD
    ]


def _passed(function: Callable[..., Any]) -> list[str]:
    """The required parameters, and a time with a default that follows them."""
    names = _required(function)
    following = list(inspect.signature(function).parameters)[len(names) :][:1]
    return names + [name for name in following if name in _TIME_NAMES]


def _as_slope(function: Any, size: int, first: Floats) -> Callable[[Any, Any], Any]:
    """Its parameters are the time, known by its name, and the state: whole, or one for each."""
    if not callable(function):
        raise InputError("is no function. Name the one that gives the slope.", "--function")
    names = _passed(function)
    clocks = [k for k, name in enumerate(names) if name == "t"]
    clocks = clocks or [k for k, name in enumerate(names) if name in _TIME_NAMES]
    clock = clocks[0] if len(clocks) == 1 else None
    count = len(names) - (clock is not None)
    if count not in (1, size):
        raise InputError(
            f"takes ({', '.join(names)}), which is not the time and the state. {_WRAP}", "--function"
        )
    if clock is None and count == 2:
        raise InputError(
            f"takes ({', '.join(names)}). If one of those is the time, call it t. {_WRAP}", "--function"
        )

    def slope(t: Any, x: Any) -> Any:
        arguments = list(x) if count > 1 else [x]
        if clock is not None:
            arguments.insert(clock, t)
        return function(*arguments)

    try:
        with quietly(), suppress(ArithmeticError, ValueError):  # then the trace says why
            slope(0.0, first.copy())
    except (TypeError, IndexError):
        raise InputError(
            f"takes ({', '.join(names)}), and fails on the time and the state. {_WRAP}", "--function"
        ) from None
    return slope


def _globals_of(function: Any, variables: Variables) -> set[str]:
    """The names that it may read, also through the script's other functions."""
    found: set[str] = set()
    waiting = [function.__code__] if isinstance(function, FunctionType) else []
    while waiting:
        code = waiting.pop()
        waiting += [each for each in code.co_consts if isinstance(each, CodeType)]
        waiting += [
            variables[name].__code__ for name in set(code.co_names) - found if _is_own(variables.get(name))
        ]
        found |= set(code.co_names)
    return found


def _set_in_loop(tree: ast.AST, samples: Sequence[str]) -> set[str]:
    """What may change while the states are filled. A sweep, which makes them anew, does not count."""
    found = {name for node in ast.walk(tree) if isinstance(node, ast.Global) for name in node.names}
    loops = [node for node in ast.walk(tree) if isinstance(node, ast.For | ast.While)]
    filling = [loop for loop in loops if not set(samples[1:]).isdisjoint(_changed(loop))]
    for loop in filling:
        inside = list(ast.walk(loop))[1:]
        bound = {node.id for node in inside if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
        if bound.isdisjoint(samples[1:]) or not any(node in filling for node in inside):
            found.update(_changed(loop))
    return found


def _passes_more(tree: ast.AST, name: str, count: int) -> bool:
    """Whether some call gives the function more arguments than the audit does."""
    calls = [
        node for node in ast.walk(tree) if isinstance(node, ast.Call) and getattr(node.func, "id", "") == name
    ]
    return any(len(call.args) + len(call.keywords) > count for call in calls)


def _changed(loop: ast.AST) -> Iterator[str]:
    for node in ast.walk(loop):
        is_appended = isinstance(node, ast.Attribute) and node.attr in ("append", "extend", "update", "fill")
        if is_appended or isinstance(getattr(node, "ctx", None), ast.Store):
            while isinstance(node, ast.Attribute | ast.Subscript):
                node = node.value
            if isinstance(node, ast.Name):
                yield node.id
