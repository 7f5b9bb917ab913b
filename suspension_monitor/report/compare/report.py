"""The report of `compare`."""

from __future__ import annotations

import numpy as np

from ...bridges.state_space import linear_car
from ...studies.compare import Comparison
from ...vehicle.ride.modes import modes
from ..common.closing import ARITHMETIC, MOTION_IS_ENCLOSED, NO_CERTIFICATE, to_reproduce
from ..common.trade_off import trade_off
from ..pages.document import Block, Bullets, Document, Paragraph, Picture, Section, Table
from ..pages.plotting import label, legend_above, pretty_unit, thin_line
from ..run.car_section import damping_range, frequency_range, responses_figure
from ..run.curves import chosen_signals, numerical_curve
from ..run.opening import opening
from ..run.time_axes import panels
from .terminal import KINDS, rows_of

_MOST_SIGNALS = 4
_LINES = ("-", "--", "-.", ":")


def build_document(found: Comparison, command: str = "") -> Document:
    named = list(zip(found.names, found.results, strict=True))
    lead: list[Block] = [Table(["", *found.names], rows_of(found), 1, KINDS)]
    if points := [(name, each.status, each.ride) for name, each in named if each.ride]:
        lead.append(trade_off(points))
    drives: list[Block] = [Bullets([each.summary, *opening(each)], name) for name, each in named]
    sections = [Section("Each drive", drives), *_motions(found), *_transmissibility(found)]
    assumed = ["Each car is the model of its scenario, within its stated uncertainty.", ARITHMETIC]
    closing: list[Block] = [
        Bullets([f"Wherever a scenario has a proof: {MOTION_IS_ENCLOSED}"], "Proved"),
        Bullets(["The figures with ~, what happened on each drive, and all plots."], "Estimated, not proved"),
        Bullets(assumed, "Assumed"),
        Paragraph(NO_CERTIFICATE),
    ]
    sections.append(Section("Proved and assumed", closing))
    sections += [
        to_reproduce(each.scenario, command)._replace(title=f"To reproduce {name}") for name, each in named
    ]
    return Document(
        " and ".join(found.names), "Side by side.", found.status, found.summary, lead, sections, found.notes
    )


def _motions(found: Comparison) -> list[Section]:
    first = found.results[0]
    corner = next(iter(first.scenario._model.corners), None)
    usual = [corner.named("travel"), "body_acceleration", corner.named("tyre_load")] if corner else []
    names = [
        name
        for name in dict.fromkeys([*usual, *chosen_signals(first)])
        if all(name in each.signals for each in found.results)
    ][:_MOST_SIGNALS]
    if not names:
        return []
    spans = np.array([each.scenario.t_span for each in found.results])
    figure, column = panels(len(names), (spans.min(), spans.max()))
    for axes, name in zip(column, names, strict=True):
        for k, (title, result) in enumerate(zip(found.names, found.results, strict=True)):
            curve = thin_line(*numerical_curve(result, name, *result.scenario.t_span))
            axes.plot(*curve, linewidth=0.9, linestyle=_LINES[k // 5], label=label(title, longest=24))
        axes.set(title=label(name, longest=40), ylabel=pretty_unit(first.signals[name].unit) or "value")
    legend_above(figure)
    return [Section("Motions", [Picture(figure, "The numerical solutions of the nominal models.")])]


def _transmissibility(found: Comparison) -> list[Section]:
    cars = []
    for name, result in zip(found.names, found.results, strict=True):
        if corners := result.scenario._model.corners:
            ranges = {each.named("damping"): damping_range(result, each.named("damping")) for each in corners}
            rates = {key: each[len(each) // 2] for key, each in ranges.items()}
            title = f"{label(name, longest=24)}, {next(iter(rates.values())):.4g} N s/m"
            cars.append((title, linear_car(result.scenario.model, rates), corners[0]))
    if not cars:
        return []
    frequencies = frequency_range([mode.frequency for _, car, _ in cars for mode in modes(car)])
    caption = (
        "Estimated: the steady response to a sine-shaped road, under the first wheel. A damper's table or "
        "schedule is taken at the one rate that the legend gives."
    )
    return [Section("Transmissibility", [Picture(responses_figure(cars, frequencies), caption)])]
