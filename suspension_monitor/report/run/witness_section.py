"""What a report shows of a witness, and of a scenario's own [input_errors]."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...estimation.flow.system import sample
from ...estimation.signals.formulas import Signal
from ...estimation.signals.recording import record
from ...monitor.result import Result
from ...simulation.input_errors import KnownError
from ...simulation.scenario import Scenario
from ...studies.witness.finding import Witness
from ..pages.document import Block, Picture, Section, Table, capped
from ..pages.plotting import BLUE, label, thin_line
from .motion_figures import MOST_INPUTS, signals_figure
from .time_axes import panels

_POINTS, _MOST_ROWS = 1500, 24


def witness_sections(result: Result, witness: Witness | None) -> list[Section]:
    own = _errors_picture(result.scenario, "The errors that the scenario adds to its inputs.")
    sections = [Section("Errors of the inputs", own)] if own else []
    if witness and witness.run and witness.signal and witness.limit != "max_error":
        found = witness.run.scenario
        blocks = [
            Picture(signals_figure(witness.run, [witness.signal]), f"The proved motion of {witness.file}."),
            *_changes(result.scenario, found),
            *_errors_picture(found, "The errors of the inputs in the witness."),
        ]
        sections.append(Section("A witness", blocks))
    return sections


def _changes(nominal: Scenario, found: Scenario) -> list[Block]:
    model, starts = nominal._model, zip(nominal._model.states, nominal.x0, found.x0, strict=True)
    values = [
        *((name, each.value, found._model.parameters[name].value) for name, each in model.parameters.items()),
        *((f"{name} at the start", old, new) for name, old, new in starts),
    ]
    rows, rest = capped([(name, f"{a:.5g}", f"{b:.5g}") for name, a, b in values if a != b], _MOST_ROWS)
    return [Table(["Quantity", "Nominal", "Witness"], rows, caption=f"In SI units.{rest}")] if rows else []


def _drawn_errors(scenario: Scenario) -> Iterator[tuple[str, Signal, str]]:
    """For each input, the sum of its errors in its own unit, and that of its shares, each with a unit."""
    for name, errors in scenario._errors.items():
        absolute, share = KnownError.sum_of(errors)
        if absolute.literal != 0 or share.literal == 0:
            yield name, absolute, scenario._model.inputs[name].unit
        if share.literal != 0:
            yield name, 100 * share, "%"


def _errors_picture(scenario: Scenario, caption: str) -> list[Block]:
    errors = list(_drawn_errors(scenario))
    if not errors:
        return []
    shown = errors[:MOST_INPUTS]
    start, end = scenario.t_span
    figure, column = panels(len(shown), scenario.t_span, 0.85)
    for axes, (name, signal, unit) in zip(column, shown, strict=True):
        tape = record([signal])[0]
        breaks = tape.edges(start, end)
        before = np.nextafter(breaks[1:], -np.inf)
        t = np.union1d(np.linspace(start, end, _POINTS, endpoint=False), np.r_[breaks[:-1], before])
        axes.plot(*thin_line(t, sample(tape, t)[0][:, 0]), color=BLUE, linewidth=0.8)
        axes.set(title=label(f"Error of {name}"), ylabel=unit or "value")
    if len(shown) < len(errors):
        caption += f" {len(shown)} of {len(errors)} are drawn."
    return [Picture(figure, caption)]
