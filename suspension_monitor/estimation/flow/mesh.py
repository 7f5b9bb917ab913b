"""A stretch of sub-steps, and what the proof knows about each: its signals, and the size of A.

All of this holds for any sub-steps without a breakpoint inside. step_choice.py picks them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.arena import Arena, empty, full
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.packs import PACK
from ..arithmetic.rounding import larger, up
from ..signals.tape import Tape
from ..signals.taylor import CUT, DEGREE, NOISE, ORDER, magnitude
from .system import FORCING, Terms

MAX_SUB_STEPS = 50_000_000
MAX_ORDER = 24
LONGEST = 2.75  # h |A| of the longest sub-step


class Models(NamedTuple):
    """Taylor models of a system's signals, with the sub-step as the last index."""

    coefficients: Floats  # signal, power of tau, sub-step
    sizes: Floats  # signal, sub-step: the sum of |coefficients|
    remainders: Floats  # signal, sub-step
    degrees: Integers
    widths: Floats  # h, within UNIT of the exact difference of the edges
    norms: Floats  # theta: at least h times the weighted maximum norm of the entrywise supremum of |A|
    growths: Floats  # at least exp(theta)


class Stretch(NamedTuple):
    """The last stretch is padded to whole packs, with sub-steps of no width whose results mean nothing."""

    edges: Floats  # without the padding
    models: Models
    order: int  # a degree at which solutions should have converged

    @property
    def widths(self) -> Floats:
        return self.models.widths

    def trimmed(self) -> Stretch:
        """A copy for numpy: no spare room past the padding, and zeros past each signal's degree."""
        models = self.models
        count = padded(self)
        is_set = np.arange(models.coefficients.shape[1])[:, None] <= models.degrees[:, None, None]
        kept = Models(
            coefficients=np.where(is_set, models.coefficients[:, :, :count], 0.0),
            sizes=models.sizes[:, :count].copy(),
            remainders=models.remainders[:, :count].copy(),
            degrees=models.degrees.copy(),
            widths=models.widths[:count].copy(),
            norms=models.norms[:count].copy(),
            growths=models.growths[:count].copy(),
        )
        return Stretch(self.edges, kept, self.order)


@inlined
def padded(stretch: Stretch) -> int:
    """The number of sub-steps, in whole packs."""
    return -(-(len(stretch.edges) - 1) // PACK) * PACK


@inlined
def top_degree(models: Models) -> int:
    degree = 0
    for signal_degree in models.degrees:
        degree = max(degree, signal_degree)
    return degree


@chaining
def new_models(arena: Arena, signals: int, substeps: int) -> Models:
    return Models(
        coefficients=empty(arena, (signals, ORDER + 1, substeps)),
        sizes=empty(arena, (signals, substeps)),
        remainders=empty(arena, (signals, substeps)),
        degrees=full(arena, (signals,), 0.0).view(np.int64),
        widths=empty(arena, (substeps,)),
        norms=empty(arena, (substeps,)),
        growths=empty(arena, (substeps,)),
    )


@inlined
def store_signal(models: Models, signal: int, substep: int, model: Floats) -> None:
    """Powers past a signal's degree are not set."""
    top = int(model[DEGREE])
    size = 0.0
    for j in range(models.degrees[signal] + 1, top + 1):
        models.coefficients[signal, j].fill(0.0)
    for j in range(top + 1):
        models.coefficients[signal, j, substep] = model[j]
        size += abs(model[j])
    for j in range(top + 1, models.degrees[signal] + 1):
        models.coefficients[signal, j, substep] = 0.0
    models.sizes[signal, substep] = size
    models.remainders[signal, substep] = model[CUT] + model[NOISE]
    models.degrees[signal] = max(models.degrees[signal], top)


@inlined
def weighted_size(vector: Floats, weights: Floats) -> float:
    """At least the weighted maximum norm. NaN stays."""
    size = 0.0
    for i in range(len(weights)):
        size = larger(size, abs(vector[i]) / weights[i])
    return up(size)


@inlined
def weighted_rate(terms: Terms, weights: Floats, sizes: Floats) -> float:
    """At least the weighted norm of the entrywise supremum of |A|, if no signal exceeds its size."""
    rate = 0.0
    for row in range(len(weights)):
        total = 0.0
        for term in range(terms.starts[row], terms.starts[row + 1]):
            column = terms.places[term, 0]
            signal = terms.places[term, 1]
            if column != FORCING:
                total += abs(terms.coefficients[term]) * (sizes[signal] * weights[column])
        rate = larger(rate, up(total / weights[row]))
    return rate


@inlined
def measure_signals(sizes: Floats, tape: Tape, work: Floats) -> None:
    """At least the magnitude of each signal, from its Taylor model."""
    for signal in range(len(sizes)):
        model = work[tape.results[signal]]
        sizes[signal] = magnitude(model) + (model[CUT] + model[NOISE])


@inlined
def fill_substep(models: Models, substep: int, width: float, rate: float, tape: Tape, work: Floats) -> None:
    """Keep the signals that are in `work`. `rate` is their `weighted_rate`."""
    norm = up(width * rate)
    models.widths[substep] = width
    models.norms[substep] = norm
    models.growths[substep] = up(math.exp(norm)) if norm < 700 else math.inf
    for signal in range(len(tape.results)):
        store_signal(models, signal, substep, work[tape.results[signal]])


@kernel
def pad(models: Models, used: int) -> None:
    """Fill the last pack with sub-steps of no width, which repeat the signals of the last real one."""
    for substep in range(used, -(-used // PACK) * PACK):
        models.widths[substep] = 0.0
        models.norms[substep] = 0.0
        models.growths[substep] = 1.0
        for signal in range(len(models.degrees)):
            for j in range(models.degrees[signal] + 1):
                models.coefficients[signal, j, substep] = models.coefficients[signal, j, used - 1]
            models.sizes[signal, substep] = models.sizes[signal, used - 1]
            models.remainders[signal, substep] = models.remainders[signal, used - 1]
