"""The car that is really driven: drawn from the uncertainty, or with a worn damper."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from .._errors import InputError
from ..simulation.scenario import Scenario
from ..vehicle.parts.damper import Damper, DamperTable
from .course import CAR, Course, with_inputs


class Response(NamedTuple):
    """An input that is told u gives gain u + offset. For a damper's table, u is force over velocity."""

    gain: float = 1.0
    offset: float = 0.0


def real_car(course: Course) -> tuple[Scenario, dict[str, Response]]:
    """Its scenario, and how it answers each command. About a drawn car, nothing is uncertain any more."""
    scenario, simulate, model = course.scenario, course.loop.simulate, course.model
    parameters, responses = _drawn(course) if simulate.drawn_car else ({}, {})
    if simulate.damper_strength != 1:
        if not model.corners:
            raise InputError("this model has no damper. Remove it.", "loop", "simulate", "damper_strength")
        for name in (corner.named("damping") for corner in model.corners):
            responses[name] = Response(
                *(simulate.damper_strength * x for x in responses.get(name, Response()))
            )
    tables = {
        name: _changed(corner.damper, responses[name])
        for corner in model.corners
        if corner.damper and (name := corner.named("damping")) in responses and name not in course.names
    }
    if tables or simulate.drawn_car:
        uncertainty = {} if simulate.drawn_car else scenario.uncertainty
        scenario = scenario.replace(inputs=scenario.inputs | tables, uncertainty=uncertainty)
    if simulate.drawn_car:
        # A preview's error in its own unit is simulated apart, as it changes from one cycle to the next.
        gains = {name: responses[name].gain for name in course.previews if name in responses}
        signals = {name: gain * scenario._signals[name] for name, gain in gains.items()}
        scenario = with_inputs(_with_parameters(scenario, parameters), signals)
    return scenario, responses


def _drawn(course: Course) -> tuple[dict[str, float], dict[str, Response]]:
    """Each parameter, and each input's error, is drawn once and evenly."""
    doubts, chance, responses = course.scenario._doubts, course.chance(CAR), {}
    parameters = {name: float(chance.uniform(*span)) for name, span in doubts.parameters.items()}
    for name, errors in doubts.inputs.items():
        draws = chance.uniform(-1, 1, len(errors))
        shares = [error.width.share for error in errors]
        # Every horizon has a start, so a steady error must keep within the width that holds there.
        offsets = [error.steady_width for error in errors]
        responses[name] = Response(1 + float(draws @ shares), float(draws @ offsets))
    return parameters, responses


def _changed(table: DamperTable, response: Response) -> Damper:
    force = response.gain * table.force + response.offset * table.velocity
    rows = force[0] if table.settings is None else force
    reach = max(table.high, -table.low)
    return Damper(velocity=table.velocity, setting=table.settings, force=rows, max_velocity=reach)


def _with_parameters(scenario: Scenario, values: Mapping[str, float]) -> Scenario:
    """The settings show those that have a key of their own."""
    shown = {name: value for name, value in values.items() if name in type(scenario.model).model_fields}
    changed = scenario.model_copy(update={"model": scenario.model.model_copy(update=shown)})
    changed._model = scenario._model.with_parameters(values)
    return changed
