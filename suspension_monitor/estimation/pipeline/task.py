"""What one proof is about, and the memory that all of its stages share."""

from __future__ import annotations

from typing import NamedTuple

from ..._arrays import Floats
from ..error.spline import Samples
from ..flow.system import Terms
from ..signals.tape import Tape
from .shelf import Shelf

# A task's settings: h |A| and h of the longest sub-step, the most sub-steps, how many edges and samples are
# in use, whether the solver's own interpolant joins the samples, and the `rounding.PROBES`.
SETTINGS = 8
LONGEST, WIDEST, BUDGET, EDGES, SAMPLES, HAS_INTERPOLANT, NUDGE, LEAST = range(SETTINGS)


class Task(NamedTuple):
    tape: Tape
    terms: Terms
    x0: Floats
    edges: Floats  # the span, cut at every breakpoint and every sample
    samples: Samples  # with none in use, the numerical solution is the method's own polynomial
    settings: Floats
    cursor: Floats
    answer: Floats
    shelf: Shelf
