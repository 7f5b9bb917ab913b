"""What a report says about the car itself: ride figures, modes and transmissibility."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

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
from ...vehicle.ride.iso2631 import RATE, weighted_rms
from ...vehicle.ride.modes import modes, transmissibility
from ..pages.document import Picture, Section, Table
from ..pages.plotting import legend_above, new_figure
from .curves import numerical_values, solved_span
from .motion_figures import input_range
from .tables import estimated
from .time_axes import finite_range

_LONGEST_RECORD = 3600.0  # seconds that an RMS covers at most
_SHORTEST_RECORD = 0.01
_PIECE = 200_000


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
    figure = new_figure(2.6)
    outputs = {"body_position": ("Body motion", "m per m of road", 1.0)}
    outputs["travel"] = ("Travel", "m per m of road", 1.0)
    outputs["dynamic_tyre_load"] = ("Dynamic tyre load", "N per mm of road", 1e-3)
    for axes, (output, (title, unit, scale)) in zip(figure.subplots(1, 3), outputs.items(), strict=True):
        for system, damping in zip(systems, dampings, strict=True):
            gain = scale * transmissibility(system, output, frequencies)
            axes.plot(frequencies, np.maximum(gain, 1e-9), label=f"{damping:.5g} N s/m")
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
    static, (start, end) = result.scenario._model.equilibrium("tyre_load"), _recorded_span(result)
    rows = [
        peak_row(result, "Peak travel", "travel", "m"),
        peak_row(result, "Peak dynamic tyre load", "tyre_load", "N", static),
        peak_row(result, "Peak body acceleration", "body_acceleration", "m/s²"),
        ("RMS dynamic tyre load", "estimated", estimated(load_rms(result, "tyre_load"), "N")),
        comfort_row(result),
    ]
    return Table(
        ["Quantity", "Kind", "Value"],
        rows,
        2,
        f"Dynamic tyre load is the change from the static {static:.6g} N. Estimates come from the numerical "
        f"solution between t = {start:.6g} and {end:.6g} s, so they share its error and ignore uncertainty.",
    )


def _recorded_span(result: Result) -> tuple[float, float]:
    start, end = solved_span(result)
    return start, min(end, start + _LONGEST_RECORD)


@np.errstate(all="ignore")
def comfort_row(result: Result) -> tuple[str, str, str]:
    (start, end), comfort = _recorded_span(result), math.nan
    if end - start >= _SHORTEST_RECORD:
        comfort = weighted_rms(_record(result, "body_acceleration", start, end))
    return "RMS body acceleration, weighted by ISO 2631-1 Wk", "estimated", estimated(comfort, "m/s²")


@np.errstate(all="ignore")
def load_rms(result: Result, name: str) -> float:
    """Of a tyre load's change from the static one."""
    static, (start, end) = result.scenario._model.equilibrium(name), _recorded_span(result)
    if end - start < _SHORTEST_RECORD:
        return math.nan
    squares = [(((n - static) ** 2).sum(), len(n)) for n in _record(result, name, start, end)]
    return float(np.sqrt(np.divide(*np.sum(squares, axis=0))))


def peak_row(result: Result, title: str, name: str, unit: str, centre: float = 0.0) -> tuple[str, str, str]:
    bounds = result.signals[name]
    peak = -min(sum_down(centre, -bounds.upper), sum_down(bounds.lower, -centre))
    if result.reason is None and math.isfinite(peak):
        return title, "proved", f"at most {round_up(peak)} {unit}"
    values = result.trace[name].value
    seen = finite_range(np.abs(values - centre))[1] if np.isfinite(values).any() else math.nan
    return title, "estimated", estimated(seen, unit)


def _record(result: Result, name: str, start: float, end: float) -> Iterator[Floats]:
    count = int((end - start) * RATE)
    for first in range(0, count, _PIECE):
        t = start + (np.arange(first, min(first + _PIECE, count)) + 0.5) / RATE
        yield numerical_values(result, name, np.minimum(t, end))
