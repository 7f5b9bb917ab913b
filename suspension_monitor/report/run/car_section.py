"""What a report says about the car itself: ride figures, modes and transmissibility."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

from ..._arrays import Floats
from ..._format import round_up
from ...bridges.state_space import linear_car
from ...estimation.arithmetic.rounding import sum_down
from ...monitor.result import Result
from ...simulation.model_kinds import AnyModel
from ...vehicle.corner import Corner
from ...vehicle.model import model_of
from ...vehicle.ride.modes import Plant, modes, transmissibility
from ..pages.document import Picture, Section, Table
from ..pages.plotting import legend_above, new_figure
from .motion_figures import input_range
from .tables import estimated
from .time_axes import finite_range


def car_section(result: Result) -> Section:
    car, dampings = result.scenario.model, damping_range(result)
    return Section(
        "Ride and the car",
        [
            _ride_table(result),
            modes_table(car, dampings),
            Picture(
                transmissibility_figure(car, dampings),
                "Estimated: transmissibility, the steady response to a sine-shaped road at constant damping.",
            ),
        ],
    )


def damping_range(result: Result, name: str = "damping") -> list[float]:
    """The least, middle and greatest damping of the schedule and its band; one value if it is fixed."""
    _, values, width = input_range(result, name)
    low, high = (max(0.0, end) for end in finite_range(values - width, values + width))
    return [low] if math.isclose(low, high, rel_tol=1e-4) else [low, (low + high) / 2, high]


def modes_table(car: AnyModel, dampings: Sequence[float]) -> Table:
    rows = [
        [
            f"{damping:.5g}",
            *(estimated(number) for mode in modes(linear_car(car, damping)) for number in mode),
        ]
        for damping in dampings
    ]
    return Table(
        ["Damping (N s/m)", "Lower mode (Hz)", "Damping ratio", "Upper mode (Hz)", "Damping ratio"],
        rows,
        caption="Estimated: natural frequencies of the nominal car, over the range of its damping. "
        "In an ordinary car, the lower mode is body bounce and the upper one is wheel hop.",
    )


def transmissibility_figure(car: AnyModel, dampings: Sequence[float]) -> Figure:
    systems = [linear_car(car, damping) for damping in dampings]
    frequencies = frequency_range([mode.frequency for system in systems for mode in modes(system)])
    corner = model_of(car).corners[0]
    titles = [f"{damping:.5g} N s/m" for damping in dampings]
    return responses_figure([(*each, corner) for each in zip(titles, systems, strict=True)], frequencies)


def responses_figure(cars: Sequence[tuple[str, Plant, Corner]], frequencies: Floats) -> Figure:
    """Of each car, by its title, to the road under one corner."""
    figure = new_figure(2.6)
    outputs = {"body_position": ("Body motion", "m per m of road", 1.0)}
    outputs["travel"] = ("Travel", "m per m of road", 1.0)
    outputs["dynamic_tyre_load"] = ("Dynamic tyre load", "N per mm of road", 1e-3)
    for axes, (output, (title, unit, scale)) in zip(figure.subplots(1, 3), outputs.items(), strict=True):
        for name, system, corner in cars:
            own = output if output == "body_position" else corner.named(output)
            gain = scale * transmissibility(system, own, frequencies, corner.name)
            axes.plot(frequencies, np.maximum(gain, 1e-9), label=name)
        frequency_axes(axes, frequencies, title, unit)
    legend_above(figure)
    return figure


def frequency_range(natural: Sequence[float]) -> Floats:
    natural = [frequency for frequency in natural if frequency] or [1.0]
    return np.geomspace(min(natural) / 8, max(natural) * 4, 500)


def frequency_axes(axes: Axes, frequencies: Floats, title: str, unit: str) -> None:
    axes.set(xscale="log", yscale="log", title=title, xlabel="Frequency (Hz)", ylabel=unit)
    axes.set_xlim(frequencies[0], frequencies[-1])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FormatStrFormatter("%g"))


def _ride_table(result: Result) -> Table:
    static, (start, end) = result.scenario._model.equilibrium("tyre_load"), result._record.span
    rows = [
        peak_row(result, "Peak travel", "travel", "m"),
        peak_row(result, "Peak dynamic tyre load", "tyre_load", "N", static),
        peak_row(result, "Peak body acceleration", "body_acceleration", "m/s²"),
        ("RMS dynamic tyre load", "estimated", estimated(result._record.corners[0].load_rms, "N")),
        comfort_row(result),
    ]
    return Table(
        ["Quantity", "Kind", "Value"],
        rows,
        2,
        f"Dynamic tyre load is the change from the static {static:.6g} N. Estimates come from the numerical "
        f"solution between t = {start:.6g} and {end:.6g} s, so they share its error and ignore uncertainty.",
    )


def comfort_row(result: Result) -> tuple[str, str, str]:
    return (
        "RMS body acceleration, weighted by ISO 2631-1 Wk",
        "estimated",
        estimated(result._record.comfort, "m/s²"),
    )


def peak_row(result: Result, title: str, name: str, unit: str, centre: float = 0.0) -> tuple[str, str, str]:
    bounds = result.signals[name]
    peak = -min(sum_down(centre, -bounds.upper), sum_down(bounds.lower, -centre))
    if result.reason is None and math.isfinite(peak):
        return title, "proved", f"at most {round_up(peak)} {unit}"
    values = result.trace[name].value
    seen = finite_range(np.abs(values - centre))[1] if np.isfinite(values).any() else math.nan
    return title, "estimated", estimated(seen, unit)
