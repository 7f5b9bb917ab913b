"""The one path from a system and its samples to proved bands, for every command and the live monitor."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .eigen import EigenBound
from .jit import kernel
from .mesh import LONGEST, MAX_SUB_STEPS, Stretch, stretches
from .products import Band, add_magnitudes, apply_rows
from .rounding import UNIT, raised, up
from .spline import Samples, spline_band
from .system import LinearSystem
from .taylor import ORDER
from .tight import ExactSolution, Transitions

METHODS = ("tight", "eigen")


class Problem(NamedTuple):
    system: LinearSystem
    weights: Floats
    x0: Floats
    edges: Floats  # the span, cut at every breakpoint and every sample
    samples: Samples | None  # None: the numerical solution is the method's own polynomial


class Enclosure(NamedTuple):
    """All that is proved on one stretch, for every state and output."""

    stretch: Stretch
    exact: Band  # the nominal model's exact solution
    spline: Band  # the interpolating solution
    error: Band  # their difference


def enclose(problem: Problem, method: str = "tight", budget: int = MAX_SUB_STEPS) -> Iterator[Enclosure]:
    """Enclosures from left to right. Raises `NoProof` where they cannot go on."""
    system, weights, x0, edges, samples = problem
    transitions, solution = Transitions(system, weights), ExactSolution(system, weights, x0)
    eigen = None
    if method == "eigen":
        with np.errstate(all="ignore"):
            eigen = EigenBound(system, edges[0], x0)
    for stretch in stretches(system, weights, edges, LONGEST, budget):
        if samples is not None:
            degree = min(3 + int(stretch.models.degrees.max()), ORDER + 1) if system.height > system.size else 3
            spline = with_outputs(system, stretch, spline_band(system, samples, stretch, degree), 3)
        if eigen:
            with np.errstate(all="ignore"):
                enclosure = _around(spline, eigen.over(stretch, spline), system, stretch)
            yield enclosure
            continue
        exact = with_outputs(system, stretch, solution.follow(stretch, transitions.over(stretch)), stretch.order)
        if samples is None:
            spline = Band(exact.polynomial, np.zeros_like(exact.radius))
        yield Enclosure(stretch, exact, spline, difference(exact, spline))


def with_outputs(system: LinearSystem, stretch: Stretch, band: Band, degree: int) -> Band:
    """Fill in the outputs of a band whose states are polynomials of this degree."""
    size = system.size
    if system.height > size:
        tails = np.zeros((size, degree + 1, len(stretch.widths)))
        apply_rows(Band(band.polynomial[size:], band.radius[size:]), size, system.terms, stretch.models, band, tails)
    return band


def _around(spline: Band, bound: Floats, system: LinearSystem, stretch: Stretch) -> Enclosure:
    """The enclosure that follows from one bound on every state's error. An output's error is C e."""
    radius = np.zeros_like(spline.radius)
    radius[: system.size] = bound
    add_magnitudes(radius[system.size :], system.size, system.terms, stretch.models, radius)
    radius = raised(radius)
    error = Band(np.zeros((len(radius), 1, len(bound))), radius)
    return Enclosure(stretch, Band(spline.polynomial, raised(spline.radius + radius)), spline, error)


def difference(a: Band, b: Band) -> Band:
    rows, lanes = a.radius.shape
    out = Band(np.empty((rows, max(a.polynomial.shape[1], b.polynomial.shape[1]), lanes)), np.empty((rows, lanes)))
    _subtract(out, a, b)
    return out


@kernel
def _subtract(out: Band, a: Band, b: Band) -> None:
    rows, count, lanes = out.polynomial.shape
    for i in range(rows):
        radius = out.radius[i]
        for lane in range(lanes):
            radius[lane] = a.radius[i, lane] + b.radius[i, lane]
        for j in range(count):
            in_a, in_b, target = j < a.polynomial.shape[1], j < b.polynomial.shape[1], out.polynomial[i, j]
            for lane in range(lanes):
                target[lane] = (a.polynomial[i, j, lane] if in_a else 0.0) - (b.polynomial[i, j, lane] if in_b else 0.0)
                radius[lane] += UNIT * abs(target[lane])
        for lane in range(lanes):
            radius[lane] = up(radius[lane])
