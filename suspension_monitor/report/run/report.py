"""The report of `run` and `audit`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..._format import instant
from ...monitor.result import Result
from ...monitor.wording import curve_sentence
from ...simulation.scenario import Scenario
from ...studies.witness.finding import Witness
from ..common.closing import ERROR_IS_BOUNDED, MOTION_IS_ENCLOSED, proved_and_assumed, to_reproduce
from ..pages.document import Block, Bullets, Document, Paragraph, Picture, Section
from ..pages.plotting import SLIVERS
from .by_corner import body_signals, is_whole_car, quantity_of, telling_limits
from .car_section import car_section
from .corner_figures import corners_figure
from .curves import (
    MOST_STATES_FOR_EIGEN,
    by_other_method,
    chosen_signals,
    edges_of,
    has_proof,
    limited_signals,
)
from .error_figures import errors_figure, residual_figure
from .motion_figures import MOST_INPUTS, inputs_figure, shown_inputs, signals_figure
from .opening import opening
from .parts_section import parts_sections
from .tables import blame_table, estimates_table, limits_table, signals_table
from .whole_car_section import corners_table, whole_car_section
from .witness_section import witness_sections

_PANELS = 3  # in one figure
_FIRST_LIMITS = 10  # on the first screen
_CLOSE_UP_ROWS = 150  # on either side of the crossing


def build_document(
    result: Result, command: str = "", solution: Path | None = None, witness: Witness | None = None
) -> Document:
    scenario, names, other = result.scenario, chosen_signals(result), by_other_method(result)
    sections = [_motion(result, names), *witness_sections(result, witness), *parts_sections(result)]
    if blame := blame_table(result):
        sections.append(Section("Where the margin went", [blame]))
    if shown_inputs(result):
        sections.append(_inputs(result))
    if scenario._model.corners:
        sections.append((whole_car_section if is_whole_car(result) else car_section)(result))
    errors = _errors(result, [name for name in names if name in scenario._model.units], other)
    sections.append(
        Section("Error of the numerical solution", [_what_was_checked(result, solution), *errors])
    )
    if len(result.limits) > min(_FIRST_LIMITS, len(telling_limits(result, result.limits))):
        sections.append(Section("All limits", [limits_table(result)]))
    if not result.estimates:
        sections.append(Section("All signals", [signals_table(result, other, names)]))
    sections += [_proved_and_assumed(result), to_reproduce(scenario, command, [solution] if solution else [])]
    title = scenario._origin.name if scenario._origin else scenario._model.title.capitalize()
    lead = _lead(result)
    return Document(title, scenario.description, result.status, result.summary, lead, sections, result.notes)


def _lead(result: Result) -> list[Block]:
    blocks: list[Block] = [
        Bullets(opening(result)),
        *([limits_table(result, _FIRST_LIMITS)] if result.limits else []),
    ]
    if result.estimates:
        blocks.append(estimates_table(result))
    elif is_whole_car(result):
        blocks.append(corners_table(result))
    return blocks


def _what_was_checked(result: Result, solution: Path | None) -> Paragraph:
    steps = _count(len(result.t) - 1, "step")
    source = (
        f"The solution {f'in {solution.name}' if solution else 'that was audited'} has {steps}."
        if result._is_audit
        else f"The solver {_solver(result.scenario)} took {steps}."
    )
    held = (
        f" Limits are held against bounds on the model's exact solution (method {result.method}), not "
        "against the solver's samples."
        if result.limits and has_proof(result)
        else ""
    )
    return Paragraph(f"{source} {curve_sentence(result.curve)}{held}")


def _solver(scenario: Scenario) -> str:
    options = scenario.solver.model_dump(exclude={"method"}, exclude_none=True)
    settings = ", ".join(f"{key} = {value:g}" for key, value in options.items())
    return scenario.solver.method + (f" ({settings})" if settings else "")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _in_groups(names: Sequence[str]) -> list[Sequence[str]]:
    return [names[first : first + _PANELS] for first in range(0, len(names), _PANELS)]


def _motion_figures(result: Result, names: Sequence[str]) -> list[Figure]:
    if not is_whole_car(result):
        return [signals_figure(result, group) for group in _in_groups(names)]
    body, quantities = body_signals(result), [quantity_of(result, name) for name in names]
    positions = [name for name in result.scenario._model.states[::2] if name in body]
    of_body = list(dict.fromkeys([*positions, *(name for name in names if name in body)]))
    return [
        *(corners_figure(result, quantity) for quantity in quantities if quantity not in body),
        *(signals_figure(result, group) for group in _in_groups(of_body)),
    ]


def _motion(result: Result, names: Sequence[str]) -> Section:
    caption = "The exact motion lies inside the band"
    caption += f" up to t = {instant(result.proved_until)} s" if result.reason else " at every instant"
    caption += ", whatever the uncertain values do." if result.scenario._doubts else "."
    if result.risk:
        caption += " For the roughness, that holds on all but rare roads, and is no worst case."
    if not has_proof(result):
        caption = "The numerical solution alone: nothing is proved about it."
    blocks: list[Block] = [Picture(figure, caption) for figure in _motion_figures(result, names)]
    first = next((check for check in result.warnings if check.limit in ("min", "max")), None)
    if first and first.time is not None and len(result.trace) > 4 * SLIVERS:
        edges = edges_of(result)
        rows = edges.searchsorted(first.time) + np.array([-_CLOSE_UP_ROWS, _CLOSE_UP_ROWS])
        close_up = signals_figure(result, [first.signal], edges.take(rows, mode="clip").tolist())
        blocks.append(Picture(close_up, f"A closer look at t = {instant(first.time)} s."))
    if (limited := len({quantity_of(result, name) for name in limited_signals(result)})) > len(names):
        blocks.append(
            Paragraph(f"The {len(names)} most urgent of {limited:,} limited signals are drawn.", True)
        )
    return Section("Signals and limits" if result.limits else "Signals", blocks)


def _inputs(result: Result) -> Section:
    count, is_car = len(shown_inputs(result)), bool(result.scenario._model.corners)
    caption = "The inputs, as the scenario gives them." + (
        f" {MOST_INPUTS} of {count} are drawn." if count > MOST_INPUTS else ""
    )
    return Section("Road and damping" if is_car else "Inputs", [Picture(inputs_figure(result), caption)])


def _errors(result: Result, names: Sequence[str], other: Result | None) -> list[Block]:
    if len(result.t) < 2:
        return []
    caption = (
        "In each short interval, the numerical solution's largest error lies between the lower bound and "
        "the bound."
    )
    if other:
        caption += " The method eigen is the theorem of Wu and Yang; tight is the default."
    elif len(result.scenario._model.states) > MOST_STATES_FOR_EIGEN:
        caption += f" The method eigen is left out for more than {MOST_STATES_FOR_EIGEN} states."
    groups = _in_groups(names) if has_proof(result) or (other and has_proof(other)) else []
    blocks = [Picture(errors_figure(result, group, other), caption) for group in groups]
    residual = (
        "Estimated: the residual is how far the interpolated solution fails the differential equation. "
        "It causes the error. Drawn is the largest over the states, sampled three times in each step."
    )
    return [*blocks, Picture(residual_figure(result), residual)]


def _proved_and_assumed(result: Result) -> Section:
    scenario, proved = result.scenario, [ERROR_IS_BOUNDED, MOTION_IS_ENCLOSED]
    estimated = ["The curves of the inputs, the numerical solution and the residual are drawn from samples."]
    if result.estimates:
        estimated.insert(0, "The range and the error of every signal.")
    if not has_proof(result):
        proved = [f"{result.reason}"]
    elif result.reason:
        proved = [f"{result.reason} Before that time, the following holds.", *proved]
    if scenario._model.corners:
        estimated.append("RMS values, modes and transmissibility are computed in plain floating point.")
    if blame_table(result):
        estimated.append("The split of a margin among its sources explains the bound and is no part of it.")
    return proved_and_assumed(scenario, proved, estimated)
