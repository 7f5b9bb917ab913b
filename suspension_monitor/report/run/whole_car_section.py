"""What a report says about a half or full car itself: its corners, its ride and its modes."""

from __future__ import annotations

import math
from typing import cast

from matplotlib.figure import Figure

from ..._format import round_down, round_up
from ...bridges.state_space import linear_car
from ...monitor.result import Result
from ...vehicle.cars.car import Car
from ...vehicle.ride.modes import transmissibility
from ...vehicle.ride.named_modes import NamedMode, named_modes
from ..pages.document import Picture, Section, Table
from ..pages.plotting import BLUE, new_figure, pretty_unit
from .by_corner import at_each_corner, corner_names
from .car_section import comfort_row, damping_range, frequency_axes, frequency_range, peak_row
from .tables import estimated


def whole_car_section(result: Result) -> Section:
    wheel = result.scenario._model.corners[0].called("wheel")
    response = f"Estimated: transmissibility, the steady response to a sine-shaped road under {wheel} alone."
    return Section(
        "Ride and the car",
        [_body_table(result), _modes_table(result), Picture(response_figure(result), response)],
    )


def corners_table(result: Result) -> Table:
    model, rows = result.scenario._model, []
    for quantity in ("travel", "tyre_load", "damper_force"):
        bounds = [result.signals[name] for name in at_each_corner(result, quantity)]
        title, unit = quantity.replace("_", " ").capitalize(), bounds[0].unit
        rows.append([f"{title} ({unit}), at least", *(_finite(round_down(b.lower)) for b in bounds)])
        rows.append([f"{title} ({unit}), at most", *(_finite(round_up(b.upper)) for b in bounds)])
    loads = at_each_corner(result, "tyre_load")
    rows.append(["Static tyre load (N)", *(f"{model.equilibrium(name):.4g}" for name in loads)])
    rows.append(
        [
            "RMS dynamic tyre load (N), estimated",
            *(estimated(each.load_rms) for each in result._record.corners),
        ]
    )
    caption = "The ranges are proved over the whole span."
    if result.reason:
        caption = "None means that some of the span has no bound."
    return Table(["Corner", *(name.capitalize() for name in corner_names(result))], rows, 1, caption)


def _finite(text: str) -> str:
    return text if math.isfinite(float(text)) else "none"


def _car(result: Result) -> Car:
    return cast(Car, result.scenario._model)


def _body_table(result: Result) -> Table:
    body = _car(result).body
    rows = [
        peak_row(result, f"Peak {name.replace('_', ' ')}", name, pretty_unit(result.signals[name].unit))
        for name in [*(each.position for each in body[1:]), *(each.acceleration for each in body)]
    ]
    caption = "At the centre of mass. Pitch lowers the nose" + (
        ", and roll lifts the left side." if body[2:] else "."
    )
    return Table(["Quantity", "Kind", "Value"], [*rows, comfort_row(result)], 2, caption)


def _dampings(result: Result) -> dict[str, float]:
    ranges = {name: damping_range(result, name) for name in at_each_corner(result, "damping")}
    return {name: rates[len(rates) // 2] for name, rates in ranges.items()}


def _modes(result: Result) -> list[NamedMode]:
    return named_modes(_car(result), linear_car(result.scenario.model, _dampings(result)).A)


def _modes_table(result: Result) -> Table:
    rows = [
        [name.capitalize(), f"{frequency:#.4g}", estimated(ratio), f"{share:.0%}"]
        for name, frequency, ratio, share in _modes(result)
    ]
    rates = ", ".join(f"{rate:.5g}" for rate in _dampings(result).values())
    return Table(
        ["Mode", "Undamped frequency (Hz)", "Damping ratio", "Energy in that motion"],
        rows,
        caption="Estimated: the modes of the nominal car around rest, each named for its main motion. "
        f"The ratios are for the middle of each corner's damping ({rates} N s/m).",
    )


def response_figure(result: Result) -> Figure:
    """Of each of the body's motions, to the road under the first wheel."""
    car, system = _car(result), linear_car(result.scenario.model, _dampings(result))
    frequencies, figure = frequency_range([mode.frequency for mode in _modes(result)]), new_figure(2.3)
    for axes, each in zip(figure.subplots(1, len(car.body)), car.body, strict=True):
        gain = transmissibility(system, each.position, frequencies, car.corners[0].name)
        axes.plot(frequencies, gain.clip(1e-9), color=BLUE)
        title = each.position.capitalize() if each.moment else "Heave"
        frequency_axes(axes, frequencies, title, f"{each.unit} per m of road")
    return figure
