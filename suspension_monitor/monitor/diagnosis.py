"""Notes on where a solution's error comes from. They are heuristics, and no part of any proof."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._format import with_unit
from ..estimation.error.spline import Samples
from ..estimation.ranges import row_bounds
from ..simulation.laws import CONTINUOUS_LAW
from ..simulation.scenario import Scenario
from .mismatch import broken_equations
from .proof import Proof
from .sag_notes import sag_notes
from .trace import Trace

_DWARFS = 10.0
# Shares of a state's size. A start that is this close was only printed with six digits ...
_PRINTED = 1e-5
# ... and an error this small needs no explanation, unless a limit cares.
_NEGLIGIBLE = 1e-6
_MOST_NAMED = 4


class Evidence(NamedTuple):
    """A numerical solution, and what was proved about it."""

    scenario: Scenario
    samples: Samples
    proof: Proof
    trace: Callable[[], Trace]  # put together only if a note needs it
    is_audit: bool  # the samples came from elsewhere, and so may be of another model
    has_interpolant: bool
    clock: int = 1  # -1 if the solve ran backwards


def diagnose(evidence: Evidence) -> list[str]:
    scenario, samples = evidence.scenario, evidence.samples
    with np.errstate(all="ignore"):
        causes = [_off_start(scenario, samples), _other_model(scenario, samples)] if evidence.is_audit else []
        laws = [name for name, each in scenario._model.inputs.items() if each.law]
        of_laws = laws and f"inputs.{scenario._model.inputs[laws[0]].keys[-1]}: {CONTINUOUS_LAW}"
        notes = (of_laws, *scenario._model.notes, *sag_notes(scenario), *causes, _coarse_samples(evidence))
        return [note for note in notes if note]


def _off_start(scenario: Scenario, samples: Samples) -> str | None:
    if samples.t[0] != scenario.t_span[0]:
        return None
    first, x0 = samples.x[0], scenario._start
    shares = np.abs(first - x0) / (np.maximum(np.abs(samples.x).max(0), np.abs(x0)) + 1e-300)
    worst, others = int(shares.argmax()), int((shares > _PRINTED).sum()) - 1
    if others < 0:
        return None
    name = scenario._model.states[worst]
    given, wanted = (with_unit(f"{x[worst]:.7g}", scenario._model.units[name]) for x in (first, x0))
    more = f" ({others} more {'state differs' if others == 1 else 'states differ'})" if others else ""
    if (x0 != scenario.x0).any():
        more += ", as x0 counts from the laden rest"
    return (
        f"The first sample is off x0: {name} starts at {given}, not {wanted}{more}. "
        "That counts as error. If the samples are right, correct x0."
    )


def _other_model(scenario: Scenario, samples: Samples) -> str | None:
    broken = broken_equations(scenario._prepared.system, samples, scenario.t_span)
    if not broken:
        return None
    named = [
        f"{scenario._model.states[row]} (by about {100 * share:.{2 if share < 0.99 else 3}g}% of its terms)"
        for row, share in broken
    ]
    if len(named) > _MOST_NAMED:
        named[_MOST_NAMED:] = [f"{len(named) - _MOST_NAMED} more"]
    listed = f"s for {', '.join(named[:-1])} and {named[-1]}" if len(named) > 1 else f" for {named[0]}"
    return (
        f"The data seem to solve a different model: they miss the equation{listed}, in a way that steps "
        "of this length do not explain. Check the parameters, inputs, signs and units there."
    )


def _coarse_samples(evidence: Evidence) -> str | None:
    """States are compared by their errors' shares of their sizes, so that all of them clear the solver."""
    scenario, proof = evidence.scenario, evidence.proof
    if proof.reason is not None:
        return None
    extremes = proof.extremes[:, : len(scenario.x0)]
    sizes = (
        np.maximum(-extremes[row_bounds.REACHED_LOW], extremes[row_bounds.REACHED_HIGH])
        + extremes[row_bounds.ERROR_BOUND]
    )
    between, at_samples = extremes[[row_bounds.ERROR_FLOOR, row_bounds.SAMPLE_BOUND]] / (sizes + 1e-300)
    # A state that rests is all rounding, whatever share of its size that is.
    moving = extremes[row_bounds.ERROR_FLOOR] > 0
    limited = any(
        threshold.limit == "max_error" and proof.crossings[2 * k + 1] < np.inf
        for k, threshold in enumerate(proof.thresholds.each)
    )
    if not (limited or evidence.is_audit):
        return None
    least = max(_DWARFS * at_samples[moving].max(initial=0.0), 0.0 if limited else _NEGLIGIBLE)
    worst = int(between.argmax())
    if not between[worst] > least:
        return None
    name = scenario._model.states[worst]
    large, small = (
        with_unit(f"{extremes[row, worst]:.2g}", scenario._model.units[name])
        for row in (row_bounds.ERROR_FLOOR, row_bounds.SAMPLE_BOUND)
    )
    if step := _step_that_hides_an_input(evidence, name):
        first, second = (evidence.clock * time + 0.0 for time in step)
        cause = (
            f"An input comes and goes between the samples at t = {first:.6g} and {second:.6g} s. "
            "Either this is a coarse log, or the solver stepped over it. Log more often, and limit its step."
        )
    elif evidence.has_interpolant:
        cause = (
            "The solver's dense output is less accurate than its samples. Shorten its steps with max_step."
        )
    elif evidence.is_audit:
        cause = "The samples are too far apart: a coarse log, not a bad solver. Log more often."
    else:
        cause = "The solver's steps are accurate, but too long to interpolate. Shorten them."
    return f"The error in {name} is about {large} between the samples, but only {small} at them. {cause}"


def _step_that_hides_an_input(evidence: Evidence, name: str) -> tuple[float, float] | None:
    """The step with the largest error, if most of some signal's swing lies beyond its values at the ends.

    Its effect may have died away by the next sample, which then says nothing in the solver's favour.
    """
    trace, system = evidence.trace(), evidence.scenario._prepared.system
    after = int(evidence.samples.t.searchsorted(trace.t_end[trace[name].error_floor.argmax()]))
    start, end = evidence.samples.t[after - 1 : after + 1]
    ends = system.signals_at(np.array([start, end]), np.array([start, np.nextafter(end, start)]))
    middles = 0.5 * (trace.t_start + trace.t_end)
    values = system.signals_at(middles)
    inside = values[(middles > start) & (middles < end)]
    beyond = np.maximum(inside - ends.max(0), ends.min(0) - inside)
    return (
        (start, end) if (beyond > 0.5 * np.ptp(values, axis=0) + 1e-9 * np.abs(ends).max(0)).any() else None
    )
