"""All the slips of a scenario, each once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ...simulation.scenario import Scenario
from ...vehicle.inputs import Place
from .axles import axle_slips
from .corners import carried_by, payload_slips, share_of, sprung_mass
from .dampers import damper_slips, loop_rate_slips
from .figure import Slip
from .roads import road_slips
from .settings import limit_slips, start_slips, step_slips, width_slips

_MOST_NOTES = 12


def slip_notes(scenarios: Iterable[Scenario], *, over_span: bool = True) -> list[str]:
    """One note for each key that is doubted in any of them. A live monitor does not run `over_span`."""
    by_place: dict[Place, Slip] = {}
    with np.errstate(all="ignore"):
        for scenario in scenarios:
            for slip in _slips(scenario, over_span):
                by_place.setdefault(slip.place, slip)
    notes = [slip.note for slip in by_place.values()]
    if len(notes) > _MOST_NOTES + 1:
        notes[_MOST_NOTES:] = [f"{len(notes) - _MOST_NOTES:,} more figures can hardly be meant."]
    return notes


def _slips(scenario: Scenario, over_span: bool) -> Iterator[Slip]:
    model = scenario._model
    if not model.corners:  # nothing tells a general model's scale
        return
    body_mass, slips = sprung_mass(model)
    yield from slips
    yield from payload_slips(scenario, body_mass)
    for corner in model.corners:
        carried, slips = carried_by(corner, body_mass * share_of(corner, model))
        yield from slips
        yield from damper_slips(scenario, carried)
        yield from loop_rate_slips(scenario, carried)
        yield from road_slips(scenario, corner, over_span)
    yield from axle_slips(scenario, body_mass)
    yield from limit_slips(scenario)
    yield from start_slips(scenario)
    yield from width_slips(scenario)
    yield from step_slips(scenario)
