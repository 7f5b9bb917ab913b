"""The report of `run` and `audit`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._format import instant
from ..monitor.result import Result
from ..simulation.scenario import Scenario
from ..vehicle.quarter_car import QuarterCar
from .car_section import car_section
from .closing import ERROR_IS_BOUNDED, MOTION_IS_ENCLOSED, proved_and_assumed, to_reproduce
from .curves import (
    MOST_STATES_FOR_EIGEN,
    by_other_method,
    chosen_signals,
    edges_of,
    is_estimate,
    limited_signals,
)
from .document import Block, Bullets, Document, Paragraph, Picture, Section
from .error_figures import errors_figure, residual_figure
from .motion_figures import MOST_INPUTS, inputs_figure, shown_inputs, signals_figure
from .plotting import SLIVERS
from .run_tables import blame_table, limits_table, signals_table

_PANELS = 3  # in one figure
_MOST_WARNINGS = 5
_CLOSE_UP_ROWS = 150  # on either side of the crossing


def build_document(result: Result, command: str = "", solution: Path | None = None) -> Document:
    scenario, names, other = result.scenario, chosen_signals(result), by_other_method(result)
    sections = [_motion(result, names)]
    if blame := blame_table(result):
        sections.append(Section("Where the margin went", [blame]))
    if shown_inputs(result):
        sections.append(_inputs(result))
    sections.append(_errors(result, names, other))
    if isinstance(scenario.model, QuarterCar):
        sections.append(car_section(result, scenario.model))
    sections += [
        Section("All signals", [signals_table(result, other, names)]),
        _proved_and_assumed(result),
        to_reproduce(scenario, command, [solution] if solution else []),
    ]
    title = scenario._origin.name if scenario._origin else "A scenario made in Python"
    lead = _lead(result, _what_was_checked(result, command, solution))
    return Document(title, scenario.description, result.status, result.summary, lead, sections)


def _lead(result: Result, checked: str) -> list[Block]:
    blocks: list[Block] = [limits_table(result)] if result.limits else []
    others = [check.message for check in result.warnings if check.message not in result.summary]
    remarks = [*result.notes, *(f"Also, {message}" for message in others[:_MOST_WARNINGS])]
    if len(others) > _MOST_WARNINGS:
        remarks.append(f"And {len(others) - _MOST_WARNINGS:,} more warnings.")
    return [*blocks, *([Bullets(remarks)] if remarks else []), Paragraph(checked)]


def _what_was_checked(result: Result, command: str, solution: Path | None) -> str:
    scenario, steps = result.scenario, _count(len(result.t) - 1, "step")
    model, (start, end) = scenario.model, scenario.t_span
    subject = (
        f"A quarter car (body {model.sprung_mass:g} kg, wheel {model.unsprung_mass:g} kg)"
        if isinstance(model, QuarterCar)
        else f"A linear model with {_count(len(model.states), 'state')}"
    )
    if solution:
        source = f"The solution in {solution.name} has {steps}."
    elif command:
        source = f"The solver {_solver(scenario)} took {steps}."
    else:  # from Python, it may be the scenario's own or another tool's
        source = f"The numerical solution has {steps}."
    uncertain = f" Uncertain: {', '.join(scenario.uncertainty)}." if scenario.uncertainty else ""
    return (
        f"{subject}, from t = {start:.12g} to {end:.12g} s. {source}{uncertain} Limits are held against "
        f"bounds on the model's exact solution (method {result.method}), not against the solver's samples."
    )


def _solver(scenario: Scenario) -> str:
    options = scenario.solver.model_dump(exclude={"method"}, exclude_none=True)
    settings = ", ".join(f"{key} = {value:g}" for key, value in options.items())
    return scenario.solver.method + (f" ({settings})" if settings else "")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _in_groups(names: Sequence[str]) -> list[Sequence[str]]:
    return [names[first : first + _PANELS] for first in range(0, len(names), _PANELS)]


def _motion(result: Result, names: Sequence[str]) -> Section:
    caption = (
        "The band is an estimate and may miss the exact motion."
        if is_estimate(result)
        else "The exact motion lies inside the band at every instant"
        + (", whatever the uncertain values do." if result.scenario._doubts else ".")
    )
    blocks: list[Block] = [Picture(signals_figure(result, group), caption) for group in _in_groups(names)]
    first = next((check for check in result.warnings if check.limit != "max_error"), None)
    if first and first.time is not None and len(result.trace) > 4 * SLIVERS:
        edges = edges_of(result)
        rows = edges.searchsorted(first.time) + np.array([-_CLOSE_UP_ROWS, _CLOSE_UP_ROWS])
        close_up = signals_figure(result, [first.signal], edges.take(rows, mode="clip").tolist())
        blocks.append(Picture(close_up, f"A closer look at t = {instant(first.time)} s."))
    if (limited := len(limited_signals(result))) > len(names):
        blocks.append(
            Paragraph(f"The {len(names)} most urgent of {limited:,} limited signals are drawn.", True)
        )
    return Section("Signals and limits" if result.limits else "Signals", blocks)


def _inputs(result: Result) -> Section:
    count, is_car = len(shown_inputs(result)), isinstance(result.scenario.model, QuarterCar)
    caption = "The inputs, as the scenario gives them." + (
        f" {MOST_INPUTS} of {count} are drawn." if count > MOST_INPUTS else ""
    )
    return Section("Road and damping" if is_car else "Inputs", [Picture(inputs_figure(result), caption)])


def _errors(result: Result, names: Sequence[str], other: Result | None) -> Section:
    caption = (
        "These are estimates of the numerical solution's error, not bounds."
        if is_estimate(result)
        else "In each short interval, the numerical solution's largest error lies between the lower bound "
        "and the bound."
    )
    caption += (
        " The method eigen is the theorem of Wu and Yang; tight is the default."
        if other
        else f" The method eigen is left out for more than {MOST_STATES_FOR_EIGEN} states."
    )
    blocks = [Picture(errors_figure(result, group, other), caption) for group in _in_groups(names)]
    residual = (
        "Estimated: the residual is how far the interpolated solution fails the differential equation. "
        "It causes the error. Drawn is the largest over the states, sampled three times in each step."
    )
    return Section("Error of the numerical solution", [*blocks, Picture(residual_figure(result), residual)])


def _proved_and_assumed(result: Result) -> Section:
    scenario, proved = result.scenario, [ERROR_IS_BOUNDED, MOTION_IS_ENCLOSED]
    estimated = ["The curves of the inputs, the numerical solution and the residual are drawn from samples."]
    if is_estimate(result):
        proved, estimated = [], [f"Every bound in this report. {result.reason}", *estimated]
    elif result.proved_until <= scenario.t_span[0]:
        proved = [f"{result.reason}"]
    elif result.reason:
        proved = [f"{result.reason} Before that time, the following holds.", *proved]
    if isinstance(scenario.model, QuarterCar):
        estimated.append("RMS values, modes and transmissibility are computed in plain floating point.")
    if blame_table(result):
        estimated.append("The split of a margin among its sources explains the bound and is no part of it.")
    return proved_and_assumed(scenario, proved, estimated)
