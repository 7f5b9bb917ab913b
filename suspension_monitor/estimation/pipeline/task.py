"""What one proof is about, and the memory that all of its stages share."""

from __future__ import annotations

from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.records import Records
from ..error.spline import Samples
from ..flow.system import Terms
from ..signals.tape import Tape
from .catalog import Catalog


class Settings:
    longest: float  # h |A| of the longest sub-step
    widest: float  # h of the longest sub-step
    budget: float  # the most sub-steps
    stretch: float  # the most of them at a time
    edges: int  # how many are in use
    samples: float  # likewise; a double, as the exported C writes it
    has_interpolant: bool  # the solver's own interpolant joins the samples
    nudge: float  # these two are the `rounding.PROBES`
    least: float


class Task(NamedTuple):
    tape: Tape
    terms: Terms
    x0: Floats
    edges: Floats  # the span, cut at every breakpoint and every sample
    samples: Samples  # with none in use, the numerical solution is the method's own polynomial
    settings: Records  # one Settings
    cursor: Records  # one Cursor
    scales: Floats  # the largest size that each signal has had
    answer: Floats
    catalog: Catalog
