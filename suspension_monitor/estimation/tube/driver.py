"""The tube around one nominal solution, a step at a time.

On each step the deviation obeys a linear system, with each curve as a secant; a linear model is the case
with none. The step maps every source's set, bounds the inputs and the rows together, and adds the inputs.
`curves` and `backward` are None where they are not needed, and are then not compiled.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ..._arrays import Floats, Integers
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.packs import QUAD, load_quad, store
from ..arithmetic.records import Record, Records
from ..arithmetic.rounding import larger
from ..flow.bands import Band
from ..flow.mesh import Models
from ..flow.step_choice import even_end
from ..flow.stops import Stop
from ..flow.transitions import Flows
from .axes import END, START
from .backward import apply_backward, carry_backward
from .chords import Part, magnitude_of
from .curves import bound_curve, choose_secants
from .energy_cap import apply_cap, bound_energy, lower_energy
from .history import remember
from .input_response import InputResponses, add_input, bound_response, fill_input_line, reaches_a_state
from .inputs import begin_inputs, bound_channel, first_outside, guesses_hold, is_zero, nominal_of, reset_input
from .linear_part import Template, enclose
from .row_lines import RowLines, add_up, drop_outdone, record_blame, record_step, set_line
from .sources import Kind
from .step import LARGEST_NORM, Step, add_bending, bound_bending, compute_flow, scale_by_length, take_flow
from .zonotope import (
    Readout,
    Zonotopes,
    add_generator,
    clear,
    find_mixed_rows,
    map_by,
    reduce,
    support,
    zonotope_at,
)

_TRIALS = 16
_STEPS_A_SUBSTEP = 8  # that the budget allows
# A source that has multiplied what it watches by this much is feeding on itself, and proves nothing useful.
_RUNAWAY = 50


class Engine(NamedTuple):
    sources: Records  # cell, source
    inputs: Records  # likewise
    sets: Zonotopes  # likewise, in one index
    start: Floats  # generator, state
    owners: Integers  # the source of each
    template: Template
    step: Step
    readout: Readout  # of the step's rows
    responses: InputResponses
    lines: RowLines
    boxes: Floats  # scratch: end of the step, state
    first_watched: int  # where the quad of the first row that any source watches begins, or -1
    may_drop: bool  # a way to bound a slow error, once it is outdone


class Nominal(NamedTuple):
    """The solution that the tube is around, on one stretch."""

    origin: float  # the start of the span
    edges: Floats
    models: Models
    flows: Flows
    band: Band


class Ending(NamedTuple):
    substeps: int  # that have a tube
    stop: int  # why it ends there, or GOING
    culprit: int  # the source that it ends for


@kernel
def start_sets(engine: Engine, curves: Any, backward: Any, budget: float) -> None:
    cells, count = engine.sources.shape
    for cell in range(cells):
        for s in range(count):
            reset_input(engine.inputs[cell, s])
            clear(zonotope_at(engine.sets, cell * count + s))
        for k in range(len(engine.owners)):
            add_generator(zonotope_at(engine.sets, cell * count + engine.owners[k]), engine.start[k], 1.0)
    if curves is not None:
        pace = curves.pace[0]
        pace.aim = pace.coarse
        pace.rate = 1.0
        pace.budget = _STEPS_A_SUBSTEP * budget
        level = curves.cap.level[0]
        level.energy = level.next_energy = math.inf
    if backward is not None:
        backward.history.taken[0] = 0


@kernel
def carry_tube(
    out: Floats, blame: Floats, engine: Engine, curves: Any, backward: Any, cell: int, nominal: Nominal
) -> Ending:
    """Fill the lines and the blame of a `Spread`, as far as there is a tube."""
    sources = engine.sources[cell]
    inputs = engine.inputs[cell]
    step = engine.step
    for substep in range(len(nominal.edges) - 1):
        first = nominal.edges[substep]
        last = nominal.edges[substep + 1]
        t = first
        while t < last:
            end = last
            if curves is not None:
                end = even_end(t, last, curves.pace[0].aim / curves.pace[0].rate)
                curves.pace[0].budget -= 1
                if curves.pace[0].budget < 0:
                    return Ending(substep, Stop.TUBE_OVER_BUDGET.value, 0)
            if not end > t:
                return Ending(substep, Stop.TUBE_DIVERGED.value, 0)
            h = end - t
            part = Part(substep, (t - first) / (last - first), (end - first) / (last - first))
            enclose(step.linear, engine.template, cell, nominal.models, part)
            begin_inputs(inputs, sources, nominal.models, nominal.band, part, end - nominal.origin)
            if curves is None:
                theta = scale_by_length(step, h)
                bound_bending(step, theta)
                take_flow(step, nominal.flows, substep)
            else:
                is_bent = choose_secants(curves, step.linear, sources, inputs, t, end)
                theta = scale_by_length(step, h)
                if not _is_short_enough(curves.pace[0], is_bent, theta, h):
                    continue
                bound_bending(step, theta)
                compute_flow(step, theta)
                if len(curves.cap.stores):
                    bound_energy(curves.cap, inputs, nominal.models, nominal.band, part, h)
            stop, culprit = _take_step(engine, curves, backward, cell, h, theta)
            if stop:
                return Ending(substep, stop, culprit)
            record_step(out, engine.lines, substep, t == first, end == last)
            t = end
        record_blame(blame[substep], engine.lines, sources)
    return Ending(len(nominal.edges) - 1, Stop.GOING.value, 0)


@inlined
def _is_short_enough(pace: Record, is_bent: bool, theta: float, h: float) -> bool:
    """Whether the step may be taken. Either way, the next trial learns from it."""
    pace.aim = pace.fine if is_bent else pace.coarse
    pace.rate = max(theta / h, 1e-300) if theta < math.inf else 4 * pace.aim / h
    return theta <= min(LARGEST_NORM, 1.5 * pace.aim)


@inlined
def _take_step(
    engine: Engine, curves: Any, backward: Any, cell: int, h: float, theta: float
) -> tuple[int, int]:
    """Once its flow is known. Returns why the tube ends here and for which source, or GOING."""
    sources = engine.sources[cell]
    inputs = engine.inputs[cell]
    lines = engine.lines
    _map_sets(engine, cell)
    if backward is not None:
        carry_backward(backward, engine.step, sources)
    for s in range(len(sources)):
        if sources[s].row < 0:
            _drive(engine, inputs[s], s, h, 0)

    # Once the guesses hold they become what was found, which is narrower, and all rows are bounded with that.
    holds = engine.first_watched < 0
    for trial in range(1, _TRIALS + 2):
        _bound_rows(engine, curves, backward, cell, h, 0 if holds else engine.first_watched)
        if holds:
            break
        if trial > _TRIALS:
            return Stop.TUBE_DIVERGED.value, _widest_feeder(lines, sources, engine.step)
        holds = guesses_hold(inputs, sources, lines.bounds, 0.05 * trial * trial)
    culprit = _first_runaway(lines, sources, inputs)
    if culprit >= 0 and not _is_capped(curves):
        return Stop.TUBE_DIVERGED.value, culprit
    culprit = first_outside(inputs, sources)
    if culprit >= 0:
        return Stop.TUBE_PAST_TABLE.value, culprit

    for s in range(len(sources)):
        if inputs[s].moves and not is_zero(inputs[s]):
            set_ = zonotope_at(engine.sets, cell * len(sources) + s)
            add_input(set_, engine.responses, s, engine.step, inputs[s], h, theta)
    for s in range(len(sources)):
        if _is_carried(engine, cell, s):
            reduce(zonotope_at(engine.sets, cell * len(sources) + s))
    if engine.may_drop:
        drop_outdone(lines, sources, inputs, engine.step.height)
    if curves is not None:
        if len(curves.cap.stores):
            lower_energy(curves.cap, lines.bounds)
        if backward is not None:
            remember(backward.history, engine.step, curves, sources, inputs, lines.bounds, h)
    return Stop.GOING.value, 0


@inlined
def _map_sets(engine: Engine, cell: int) -> None:
    """Map each set over the step, and fill its line: its supports at both ends, and the margin between.

    Each stage takes all sets in turn, as the processor can then overlap them.
    """
    step = engine.step
    middle, radius = engine.lines.carried
    inputs = engine.inputs[cell]
    first = cell * len(inputs)
    find_mixed_rows(engine.readout, step.states)
    for end in range(2):
        for s in range(len(inputs) if end == END else 0):
            if _is_carried(engine, cell, s):
                map_by(zonotope_at(engine.sets, first + s), step.flow)
        for s in range(len(inputs)):
            if _is_carried(engine, cell, s):
                support(middle[s, end], radius[s, end], zonotope_at(engine.sets, first + s), engine.readout)
    for s in range(len(inputs)):
        if not _is_carried(engine, cell, s):
            set_line(engine.lines.carried, s, math.inf if inputs[s].is_dropped else 0.0)
            continue
        for end in range(2):
            for at in range(0, len(step.states), QUAD):
                box = abs(load_quad(middle, (s, end, at))) + load_quad(radius, (s, end, at))
                store(engine.boxes, (end, at), box)
        add_bending(radius[s, START], radius[s, END], step, engine.boxes[START], engine.boxes[END])


@inlined
def _is_carried(engine: Engine, cell: int, s: int) -> bool:
    is_point = engine.sets.rings[cell * engine.sources.shape[1] + s].is_point
    return not (is_point or engine.inputs[cell, s].is_dropped)


@inlined
def _drive(engine: Engine, input_: Record, s: int, h: float, first: int) -> None:
    """Fill the line of what this input adds within the step, to the rows from `first` on."""
    middle, radius = engine.lines.driven
    if is_zero(input_):
        set_line(engine.lines.driven, s, 0.0)
        return
    if not input_.moves and reaches_a_state(engine.step, s):
        bound_response(engine.responses, s, engine.step, h)
        input_.moves = True
    fill_input_line(middle[s], radius[s], engine.responses, s, engine.step, input_, first)


@inlined
def _bound_rows(engine: Engine, curves: Any, backward: Any, cell: int, h: float, first: int) -> None:
    """If the guesses hold: the inputs that depend on them, and the bounds of the rows from `first` on."""
    sources = engine.sources[cell]
    inputs = engine.inputs[cell]
    for s in range(len(sources)):
        if sources[s].row < 0:
            continue
        if sources[s].kind != Kind.CURVE:
            bound_channel(inputs[s], sources[s])
        elif curves is not None:
            bound_curve(inputs[s], curves, sources[s].curve)
        _drive(engine, inputs[s], s, h, first)
    add_up(engine.lines, sources, first)
    if backward is not None:
        apply_backward(engine.lines.bounds, backward, sources)
    if curves is not None:  # noqa: SIM102 (numba drops a branch on None only if that is its whole test)
        if len(curves.cap.stores):
            apply_cap(engine.lines.bounds, curves.cap)


@inlined
def _is_capped(curves: Any) -> bool:
    """Then the travel stays bounded, however wide the sets grow."""
    if curves is None:
        return False
    return curves.cap.level[0].energy < math.inf


@inlined
def _width_of(input_: Record) -> float:
    """Of its watched row."""
    return larger(-input_.guess_low, input_.guess_high)


@inlined
def _first_runaway(lines: RowLines, sources: Records, inputs: Records) -> int:
    """A heuristic: a source whose row the watching sources have widened past all use, or -1.

    One whose own row deviates by less than its nominal size is driven by that, and counts as a cause.
    """
    for s in range(len(sources)):
        row = sources[s].row
        input_ = inputs[s]
        if row < 0 or _width_of(input_) <= input_.cause:
            continue
        cause = magnitude_of(nominal_of(input_))
        fed = 0.0
        for other in range(len(sources)):
            if sources[other].row >= 0 and _width_of(inputs[other]) > magnitude_of(nominal_of(inputs[other])):
                fed += lines.shares[other, row]
            else:
                cause += lines.shares[other, row]
        input_.cause = max(input_.cause, cause)
        if not (fed <= _RUNAWAY * input_.cause + 1e-100 or _width_of(input_) <= _RUNAWAY * input_.cause):
            return s
    return -1


@kernel
def _widest_feeder(lines: RowLines, sources: Records, step: Step) -> int:
    """For the message: the watching source with the largest share in the states."""
    widest = 0
    most = -1.0
    for s in range(len(sources)):
        share = 0.0
        for i in range(len(step.states)):
            share += lines.peak_shares[s, i] / step.weights[i]
        if sources[s].row >= 0 and not share <= most:
            widest = s
            most = share
    return widest
