"""Which inputs the caller of an exported monitor supplies each cycle, and how to say so."""

from __future__ import annotations

from collections.abc import Sequence

from ..._errors import InputError, under
from ...simulation.inputs import unknown_input
from ...simulation.scenario import Scenario
from ...vehicle.inputs import Input, all_keys
from ...vehicle.parts.damper_cover import NO_RATE


def planned_inputs(scenario: Scenario, wanted: Sequence[str]) -> list[str]:
    """The model's own names, in its order. As in a check, `road` stands for the road of every wheel."""
    inputs = scenario._model.inputs
    if not wanted:
        return [name for name, each in scenario._inputs_in_use.items() if _is_usual(scenario, each)]
    with under("--plan"):
        for key in wanted:
            if key not in all_keys(inputs):
                raise unknown_input(scenario._model, key)
            if any(key in each.keys and each.plan == "none" for each in inputs.values()):
                raise InputError(NO_RATE, key)
    return [name for name, each in inputs.items() if set(wanted).intersection(each.keys)]


def _is_usual(scenario: Scenario, each: Input) -> bool:
    """A rate would replace a damper's table. Most cars have no actuator, so the scenario must name one."""
    if each.law or each.role not in ("force", "moment"):
        return each.stand_in is None
    named, loop = {*scenario.inputs, *scenario.uncertainty}, scenario.loop
    if loop:
        named.update(*loop.fallback or ())
        named.update(["force"] if loop.max_force else [])
    return bool(named.intersection(each.keys))


def value_words(each: Input) -> str:
    words = f" in {each.unit}" if each.unit else ""
    return words + (f" from {each.within[0]:g} to {each.within[1]:g}" if each.within else "")


def plan_words(each: Input, length: int, steps: int) -> str:
    words = f"{length} value{'s' * (length > 1)}{value_words(each)}"
    words += ", each held for its step" if length == steps else ", joined linearly"
    return words + ("; it REPLACES the damper's table" if each.stand_in else "")


def own_words(scenario: Scenario, each: Input) -> str:
    if each.law:
        return "the scenario's law"
    if each.stand_in:
        return "the damper's " + ("map" if _has_map(scenario, each) else "table")
    given = next((scenario.inputs[key] for key in each.keys if key in scenario.inputs), each.default)
    if isinstance(given, int | float):
        return f"always {given:g} {each.unit}".rstrip()
    return "the scenario's signal, read at the clock t"


def _has_map(scenario: Scenario, damping: Input) -> bool:
    return damping.keys[0].replace("damping", "setting", 1) in scenario._model.inputs
