"""Finding the inputs that are laws: expressions of the motion, and not of time alone."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import InputError, under
from ..estimation.arithmetic.rounding import UNIT, up
from ..estimation.error.wide_curves import new_cells, slope_range, value_range
from ..estimation.flow.system import sample
from ..estimation.signals.expressions import RESERVED, names_in, parse
from ..estimation.signals.formulas import ARGUMENT, ONE, Signal, lift, parts_of_time, substitute, variables_in
from ..estimation.signals.recording import record
from ..estimation.signals.tape import play
from ..estimation.signals.taylor import set_line
from ..tracing.user_signals import require_defined
from ..vehicle.equations.laws import lag_state
from ..vehicle.inputs import Input, Law, given_for
from ..vehicle.model import Model
from .named_laws import SAMPLED_ONLY, HookLaw

CONTINUOUS_LAW = (
    "A law acts at every instant, on the exact state. Nothing is proved of a controller that samples it, or "
    "reads sensors."
)
_HOOKS = ("skyhook", "groundhook", "hybrid")


def with_laws(model: Model, inputs: Mapping[str, Any], span: tuple[float, ...]) -> Model:
    laws = {}
    for name, wanted in model.inputs.items():
        given, place = given_for(wanted, inputs)
        with under(*place):
            text = _text_of(given, wanted)
            if text and (law := _read(text, wanted, model.readable(name), len(model.states), span)):
                laws[name] = law
    return model.with_laws(laws) if laws else model


def _text_of(given: Any, wanted: Input) -> str:
    kind = given.get("kind") if isinstance(given, Mapping) else None
    if kind in _HOOKS and wanted.role != "damping":
        raise InputError(
            f"{kind} gives a damping rate. For this input, write the law as an expression.", "kind"
        )
    if isinstance(kind, str) and kind in SAMPLED_ONLY:
        raise InputError(f"{SAMPLED_ONLY[kind]} Drive it with the command 'loop'.", "kind")
    return HookLaw(**given)._text() if kind in _HOOKS else given if isinstance(given, str) else ""


def _read(
    text: str, wanted: Input, readable: Mapping[str, Signal], size: int, span: tuple[float, ...]
) -> Law | None:
    readable = {name: each for name, each in readable.items() if name.isidentifier()}
    used = names_in(text) & readable.keys()
    if not used - RESERVED and not _may_mean_a_state(text, used):
        if wanted.role != "road":
            parse(text, {name: readable[name] for name in readable.keys() - RESERVED}, is_of_motion=False)
        return None
    if wanted.role == "road":
        raise InputError(f"a road is a function of t, and cannot depend on {min(used)}.")
    if clashes := used & RESERVED:
        raise InputError(
            f"'{min(clashes)}' is a state, and has another meaning in expressions. Rename the state."
        )
    from ..tracing.operations.parsed import straightened  # the tracer stays off the start-up path

    formula = straightened(parse(text, {name: readable[name] for name in readable.keys() - RESERVED}))
    if not variables_in(formula):
        raise InputError("the motion cancels out of this law. Write it as a function of t.")
    for part in parts_of_time(formula):
        if part.operands:
            require_defined(part, *span)
    at_rest = _value(formula, span[0], np.zeros(size))
    return Law(text, formula, lift(at_rest if math.isfinite(at_rest) else 0.0))


def _may_mean_a_state(text: str, used: set[str]) -> bool:
    """A state may be called e or pi. In e^(-t) and sin(2*pi*t), the number is meant."""
    is_bare_e = "e" in used and bool(re.search(r"(?<![\w.])e\b(?!\s*(\^|\*\*))", text))
    return is_bare_e or ("pi" in used and "t" not in names_in(text))


def _value(law: Signal, t: float, state: Floats) -> float:
    for each in variables_in(law):
        law = substitute(law, each, lift(sum(float(gain) * state[k] for k, gain in each.gains)))
    return float(sample(record([law])[0], np.array([t]))[0][0, 0])


@np.errstate(all="ignore")
def _spread(law: Signal, t: float, state: Floats, generators: Floats) -> float:
    """How far it may be from its `_value` at the state, anywhere in the zonotope around that."""
    *others, last = variables_in(law)
    tape = record([ONE], [formula := substitute(law, last, ARGUMENT)])[0]
    assert variables_in(formula) == others
    work = tape.workspace()
    play(tape, t, t, t, work)
    for each, line in zip([*others, last], tape.curves["argument_line"], strict=True):
        gains = np.zeros(len(state))
        gains[[k for k, _ in each.gains]] = [float(gain) for _, gain in each.gains]
        size = np.abs(gains) @ (np.abs(state) + np.abs(generators).sum(0))
        rounding = (len(state) + len(generators) + 4) * UNIT * size
        set_line(work[line], float(gains @ state), 0.0, up(np.abs(generators @ gains).sum() + rounding))
    cells = new_cells(tape)
    low, high = value_range(tape, 0, cells, slope_range(tape, 0, 1.0, cells, work).cells, work)
    value = _value(law, t, state)
    return up(max(high - value, value - low))


def settled(model: Model, t: float, state: Floats) -> Floats:
    """The state, in which each law's lag counted from its settled value, with that value added."""
    state = state.copy()
    for place, law in _lags(model):
        state[place] += _value(law, t, state)
    return state


def settled_set(model: Model, t: float, state: Floats, generators: Floats) -> Floats:
    """From another start, a lag has settled on another value."""
    rows = [generators]
    for place, law in _lags(model) if generators.any() else ():
        rows.append(np.zeros((1, len(state))))
        rows[-1][0, place] = _spread(law, t, state, generators)
    if not all(np.isfinite(each).all() for each in rows) or not np.isfinite(state).all():
        raise InputError(
            "a law has no value at the start, so its lag cannot have settled. Guard its quotient."
        )
    return np.vstack(rows)


def count_lags(model: Model) -> int:
    return len(_lags(model))


def _lags(model: Model) -> list[tuple[int, Signal]]:
    lagging = {name: each.law for name, each in model.inputs.items() if each.law and each.lag}
    return [(model.states.index(lag_state(name)), law.formula) for name, law in lagging.items()]
