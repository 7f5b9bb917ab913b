"""Notes on where a car rests. They are no part of any proof."""

from __future__ import annotations

from collections.abc import Iterator

from .._errors import InputError
from ..simulation.scenario import Scenario
from ..vehicle.model import Model


def sag_notes(scenario: Scenario) -> Iterator[str]:
    model = scenario._model
    ranges = scenario._doubts.parameters
    if "payload" not in model.parameters:
        return
    payload = model.parameters["payload"].value
    if "payload" in ranges:
        least, most = ranges["payload"]
        yield (
            f"A payload of {least:.6g} to {most:.6g} kg sags the car by {_sag(model, least):.3g} to "
            f"{_sag(model, most):.3g} mm, which is in its travel. The nominal car carries {payload:.6g} kg."
        )
    elif payload:
        sag = f"{_sag(model, payload):.3g} mm"
        yield f"The payload of {payload:.6g} kg sags the car by {sag}, which is in its travel."
    if "sprung_mass" in ranges:
        lightest, heaviest = ranges["sprung_mass"]
        try:
            sag = f"{_sag(model, payload + heaviest - lightest) - _sag(model, payload):.3g} mm"
        except InputError:
            sag = "more than its springs and stops can carry"
        yield (
            "The range of sprung_mass leaves out sag, as each mass counts from its own rest. As a load, its "
            f"{heaviest - lightest:.4g} kg would sag the car by {sag}. If it is one, use payload."
        )


def _sag(model: Model, payload: float) -> float:
    """In mm, at the corner that sags most."""
    laden = model.with_parameters({"payload": payload})
    return 1000 * max(abs(laden.equilibrium(corner.named("travel"))) for corner in model.corners)
