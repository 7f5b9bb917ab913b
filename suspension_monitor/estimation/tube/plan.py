"""What a system's tube needs that does not change from one proof to the next, and its memory for one."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.packs import PACK, QUAD, in_quads
from ..arithmetic.records import new_records, records_of
from ..flow.stops import Stop
from ..flow.system import FORCING, LinearSystem, Term
from ..path.plan import beyond_table
from ..signals.formulas import Op, in_order
from .backward import MOST_STEPS, Backward, new_backward
from .cells import Tube
from .centres import centres_of
from .channels import Channel, Variant, sources_of
from .columns import new_columns
from .curves import Curves, Pace
from .driver import Engine
from .energy_model import Energy
from .energy_plan import new_energy_cap
from .input_response import new_input_responses
from .inputs import Input
from .linear_part import template_of
from .responses_plan import has_responses, no_responses, plan_responses
from .row_lines import new_row_lines
from .secants import knots_of, new_envelopes
from .slow_errors import shifts_of
from .sources import describe, source_records
from .step import new_step
from .zonotope import new_readout, new_zonotopes

# h |A| of a step of a linear system. Its second-order terms cost about a percent there.
_LINEAR_STEP = 0.35
# In a cycle where nothing moves within a sub-step: how much longer that may be, and h times the fastest mode.
_STEADY_GAIN = 1.85
_STEADY_TURN = 0.28
# With curves: h |A| of a sub-step, over which the tube is reported as one width; of a step; and of one that
# bends.
_CURVED_SUBSTEP = 0.9
_COARSE_STEP = 0.25
_FINE_STEP = 0.1
_COARSEST_STEP = 0.4
# The backward pass may take this many products in all, which last some seconds. It needs a window of steps.
_BACKWARD_WORK = 5e11
_LEAST_WINDOW = 300
_GENERATORS_A_STEP = 3  # two, and half as many steps again for a damper that is firmer than usual
FEEDS = "the tube feeds on its own width"


class TubeMemory(NamedTuple):
    """Three arguments of `advance_proof`."""

    tube: Tube
    curves: Curves | None
    backward: Backward | None


class TubePlan:
    def __init__(
        self,
        system: LinearSystem,
        weights: Floats,
        terms: Sequence[Term],
        variants: Sequence[Variant],
        start: Floats,
        energy: Energy | None,
        t: float,
    ) -> None:
        """`start` has a generator of the start's set in each row. `t` is a typical time, for heuristics."""
        self._system = system
        self._weights = weights
        self._energy = energy
        self._t = t
        self.sources = sources_of(start, variants[0], system)
        has_ranges = variants[0].terms is not terms
        assert not (has_ranges and system.curves) and (has_ranges or len(variants) == 1)
        cells = describe(
            system, variants, start[start.any(axis=1)], shifts_of(system, variants[0].channels, t)
        )
        self._descriptions = cells[0]
        channels = [each.channel for each in cells[0]]
        self._records = source_records(system, [each for cell in cells for each in cell], self.sources)
        self._records = self._records.reshape(len(cells), -1)
        takes_responses = not system.curves and not has_ranges and has_responses(system, channels)
        own_terms = [() if takes_responses else each.terms for each in variants]
        self._template = template_of(system, list(zip(own_terms, cells, strict=True)))
        self._owners = np.array([s for s, each in enumerate(cells[0]) for _ in each.start], np.int64)
        self._start = np.array([row for each in cells[0] for row in each.start]).reshape(-1, system.size)
        self._centres = centres_of(system, weights, variants if has_ranges else [])
        self._responses = no_responses()
        self._turning = 0.0
        if system.curves:
            self._longest = _CURVED_SUBSTEP
        elif takes_responses:
            self._responses, self._longest = plan_responses(system, weights, cells[0], self._owners)
        else:
            self._longest = _LINEAR_STEP / self._centres.inflations.max(initial=1.0)
            self._turning = _fastest_mode(system, t) if _is_steady(system, channels) else 0.0

    def longest(self, coarseness: float) -> float:
        """h |A| of the longest sub-step."""
        return self._longest * coarseness * (_STEADY_GAIN if self._turning and coarseness > 1 else 1)

    def widest(self, coarseness: float) -> float:
        """Its h. Where nothing moves within a sub-step, its loss depends on the fastest mode, not on |A|."""
        return _STEADY_TURN * coarseness / self._turning if self._turning and coarseness > 1 else math.inf

    def window(self, work: float) -> int:
        """The steps that a backward pass can afford to keep, over this much h |A|. 0 if it is of no use."""
        system = self._system
        if not (system.curves and 0 < work < math.inf):
            return 0
        steps = 1.5 * work / _FINE_STEP
        products = (
            16 * system.height * (len(system.terms.places) + 8 * (system.size + len(self._descriptions)))
        )
        window = min(_BACKWARD_WORK / (steps * products), MOST_STEPS)
        return math.ceil(min(window, 4 * steps)) if window >= min(_LEAST_WINDOW, steps) else 0

    def generators(self, coarseness: float, pieces: int, work: float) -> float:
        """How many an input is expected to leave at most, on these pieces with this much h |A| in all."""
        step = _FINE_STEP * coarseness if self._system.curves else self.longest(coarseness)
        return _GENERATORS_A_STEP * (pieces + work / step)

    def memory(self, coarseness: float, window: int, generators: float) -> TubeMemory:
        """For one proof at a time. Above a `coarseness` of 1, time counts. A backward pass has a `window`."""
        system = self._system
        cells, count = self._records.shape
        is_needed = not len(self._responses.readout)
        step = new_step(system, self._weights, count)
        watched = self._records["row"][self._records["row"] >= 0]
        engine = Engine(
            self._records,
            new_records(Input, (cells, count)),
            new_zonotopes(cells * count, self._weights, len(self._start), generators),
            self._start,
            self._owners,
            self._template,
            step,
            new_readout(step.linear.rows.middle, system.height),
            new_input_responses(count, system.size, system.height),
            new_row_lines(count, system.height),
            new_columns(2, system.size),
            int(watched.min()) // QUAD * QUAD if len(watched) else -1,
            coarseness > 1 and is_needed,
        )
        centres = self._centres._replace(tracks=np.zeros_like(self._centres.tracks))
        tube = Tube(engine, copy.deepcopy(self._responses), centres, len(self.sources))
        if not system.curves:
            return TubeMemory(tube, None, None)
        pace = {"coarse": min(coarseness * _COARSE_STEP, _COARSEST_STEP), "fine": coarseness * _FINE_STEP}
        curves = Curves(
            system.tape,
            new_envelopes(system, knots_of(system, self._t)),
            records_of(Pace, [pace]),
            new_energy_cap(system, self._energy, self._descriptions),
        )
        return TubeMemory(
            tube, curves, new_backward(system, engine.lines, self._start, window) if window else None
        )

    def arena(self, substeps: int, nominal: int) -> int:
        """The doubles that a stretch takes, if one solution of the system takes `nominal`."""
        size = self._system.size
        height = self._system.height
        spread = substeps * (4 * height + len(self.sources) * in_quads(height)) + PACK
        if len(self._centres.rates):
            return 2 * spread + nominal
        if not len(self._responses.readout):
            return spread
        groups = len(self._responses.owners)
        edges = (substeps + PACK) * (2 * height * groups + size) + 2 * height * self._responses.columns.shape[
            1
        ]
        scratch = substeps * (2 * height + size + 2) + size * (2 * PACK + 3) + 4 * PACK
        return spread + edges + scratch + 2 * substeps * height * len(self._descriptions)

    def explain(self, memory: TubeMemory, stop: Stop, culprit: int) -> str:
        if stop == Stop.TUBE_OVER_BUDGET:
            return (
                "the tube needs more steps than its budget allows, as a part is very stiff. Shorten the span"
            )
        source = self._descriptions[culprit]
        if self._system.curves:
            return self._explain_curves(memory, stop, culprit)
        if stop == Stop.TUBE_PAST_TABLE:
            return source.channel.past_its_limit
        what = "a parameter's range" if source.channel.constant else f"the {source.channel.source} band"
        return f"{what} is too wide to prove anything: {FEEDS}. Narrow it, or shorten the span"

    def _explain_curves(self, memory: TubeMemory, stop: Stop, culprit: int) -> str:
        curves = self._system.curves
        channels = [each.channel for each in self._descriptions]
        first = len(channels) - len(curves)
        shares = np.nan_to_num(memory.tube.engine.lines.peak_shares[:, : self._system.size]) @ (
            1 / self._weights
        )
        curve = curves[int(shares[first:].argmax())]
        source = int(shares[:first].argmax())
        cause = f"the uncertainty in {channels[source].source}"
        if any(curve.band):
            cause = f"its band, and {cause}" if shares[source] > 1e-100 else "its band"
        widened = f"{FEEDS} in the {curve.name}, from {cause}"
        remedy = "Narrow that, give an input's error a rate, or shorten the span"
        if stop == Stop.TUBE_DIVERGED:
            return f"{widened}. {remedy}"
        if culprit < first:
            return channels[culprit].past_its_limit
        if shares[first:].sum() > 3 * shares[:first].sum():
            return f"{widened}, until it outruns the table of the {channels[culprit].source}. {remedy}"
        return beyond_table(self._system, culprit - first)


def _is_steady(system: LinearSystem, channels: Sequence[Channel]) -> bool:
    """Whether A, C and the channels change only in jumps."""
    signals = list(system.signals)
    used = [signals[k] for k in set(system.terms.places[system.terms.places[:, 0] != FORCING, 1].tolist())]
    used += [
        signal for each in channels for signal in (each.scale, *(term.signal for term in each.direction))
    ]
    return not any(node.op in (Op.TIME, Op.LINEAR) for node in in_order(used))


def _fastest_mode(system: LinearSystem, t: float) -> float:
    a = system.matrix(system.linearised(t, t, np.zeros(system.size)))[: system.size, : system.size]
    return float(np.abs(np.linalg.eigvals(a)).max()) if np.isfinite(a).all() else 0.0
