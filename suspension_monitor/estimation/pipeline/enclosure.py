"""A problem over a whole span, proved a stretch at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.arena import empty
from ..error.dense_output import Interpolant, interpolant_band
from ..error.eigen import EigenBound
from ..error.spline import Samples
from ..flow.bands import Band, difference
from ..flow.exact_solution import Ends
from ..flow.mesh import MAX_ORDER, MAX_SUB_STEPS, Stretch
from ..flow.stops import NoProof, Stop
from ..ranges.limits import Limits
from ..tube.axes import ABOVE, BELOW
from ..tube.spread import widened
from .answer import SUBSTEPS
from .catalog import (
    ERROR,
    EXACT,
    SPLINE,
    Catalog,
    get_band,
    get_ends,
    get_stretch,
    get_tube,
    put_band,
    put_ends,
)
from .prepared_system import PreparedSystem
from .prover import Prover
from .stages import BEGIN, SOLVE, WIDEN

NO_SAMPLES = Samples(np.empty(0), np.empty((0, 0)))
_NO_LIMITS = Limits(np.zeros((0, 2), np.int64), np.zeros((0, 3)), 0, 0)
METHODS = ("tight", "eigen")
# The tube is straight on each sub-step, so it needs a few even where A is nearly zero.
_FEWEST_TUBE_STEPS = 200


class Problem(NamedTuple):
    prepared: PreparedSystem
    x0: Floats
    edges: Floats  # the span, cut at every breakpoint and every sample
    samples: Samples | None  # None: the numerical solution is the method's own polynomial
    method: str = "tight"
    budget: int = MAX_SUB_STEPS
    interpolant: Interpolant | None = None  # joins the samples in place of the spline; its joints are edges

    @classmethod
    def over(
        cls,
        prepared: PreparedSystem,
        x0: Floats,
        start: float,
        end: float,
        samples: Samples | None,
        method: str = "tight",
        interpolant: Interpolant | None = None,
    ) -> Problem:
        edges = prepared.system.tape.edges(start, end)
        if interpolant:
            edges = np.union1d(edges, interpolant.within(start, end).joints)
        if samples is not None:
            inside = samples.t[samples.t.searchsorted(start, "right") : samples.t.searchsorted(end)]
            is_plain = len(edges) == 2 and start < end
            edges = np.concatenate([edges[:1], inside, edges[1:]]) if is_plain else np.union1d(edges, inside)
        if prepared.tube and (end - start) * prepared.rate < _FEWEST_TUBE_STEPS * prepared.longest:
            edges = np.union1d(edges, np.linspace(start, end, _FEWEST_TUBE_STEPS + 1))
        return cls(prepared, x0, edges, samples, method, interpolant=interpolant)

    def prover(self, limits: Limits) -> Prover:
        x0, edges, t, x = (
            np.require(each, np.float64, ["C", "W"])
            for each in (self.x0, self.edges, *(self.samples or NO_SAMPLES))
        )
        is_plain = self.method == "tight" and not self.interpolant
        spare = 0 if is_plain else 4 * (2 * MAX_ORDER + (self.interpolant.degree if self.interpolant else 0))
        prover = Prover(
            self.prepared,
            x0,
            edges,
            Samples(t, x),
            self.budget,
            limits,
            may_stride=self.method == "tight",
            spare_powers=spare,
        )
        prover.task.settings["has_interpolant"] = bool(self.interpolant)
        return prover


class Enclosure(NamedTuple):
    """All that is proved on one stretch, for every state and output."""

    stretch: Stretch
    exact: Band  # the nominal model's exact solution
    spline: Band  # the interpolating solution
    error: Band  # their difference
    ends: Ends  # a closer enclosure of the exact states at each sub-step's end; empty for `eigen`
    lines: Floats  # these two are those of a `Spread`, and empty without a tube
    blame: Floats

    @classmethod
    def on(cls, catalog: Catalog) -> Enclosure:
        exact, spline, error = (get_band(catalog, slot) for slot in (EXACT, SPLINE, ERROR))
        return cls(get_stretch(catalog)[0], exact, spline, error, get_ends(catalog), *get_tube(catalog))

    @property
    def below(self) -> Band:
        """Every admissible motion stays above this band's lower edge ..."""
        return side_of_tube(self.exact, self.lines, BELOW)

    @property
    def above(self) -> Band:
        """... and below this one's upper edge."""
        return side_of_tube(self.exact, self.lines, ABOVE)


@np.errstate(all="ignore")
def side_of_tube(exact: Band, lines: Floats, side: int) -> Band:
    if not len(lines):
        return exact
    polynomial = exact.polynomial.copy()
    polynomial[:, 0], polynomial[:, 1], radius = widened(
        polynomial[:, 0], polynomial[:, 1], exact.radius, side, tuple(lines[side])
    )
    return Band(polynomial, radius)


def stretches(problem: Problem, prover: Prover, last_work: int) -> Iterator[None]:
    """Pauses after each stretch, with the `last_work` done. Raises `NoProof` where they cannot go on."""
    prepared, x0, edges, samples, method, _, interpolant = problem
    system = prepared.system
    catalog = prover.task.catalog
    eigen = None
    if method == "eigen":
        prover.advance(BEGIN)
        if system.curves:
            raise NoProof("the method 'eigen' is for linear models, and this one has curves. Use 'tight'")
        eigen = EigenBound(system, edges[0], x0, interpolant) if edges[-1] > edges[0] else None
    has_python_stage = eigen or (samples and interpolant)
    first = BEGIN
    stop = 0
    while not stop:
        stop = prover.advance(first | SOLVE | (0 if has_python_stage else last_work))
        first = 0
        if not prover.task.answer[SUBSTEPS]:
            continue
        if has_python_stage:
            stretch = get_stretch(catalog)[0].trimmed()
            exact = get_band(catalog, EXACT)
            if samples and interpolant:
                _replace(catalog, SPLINE, interpolant_band(interpolant, system.terms, samples, stretch))
                put_band(catalog, ERROR, difference(catalog.arena, exact, get_band(catalog, SPLINE)))
            if eigen:
                for slot, band in zip(
                    (EXACT, ERROR), eigen.bands(stretch, get_band(catalog, SPLINE)), strict=True
                ):
                    _replace(catalog, slot, band)
                put_ends(catalog, Ends(*empty(catalog.arena, (2, 0, 0))))
            stop = prover.advance(last_work)
        yield
    if eigen and stop == Stop.OVERFLOW:
        raise NoProof("the bound of the method 'eigen' overflows. Use the method 'tight'")
    if reason := prover.reason():
        raise NoProof(reason)


def _replace(catalog: Catalog, slot: int, band: Band) -> None:
    kept = Band(*(empty(catalog.arena, each.shape) for each in band))
    kept.polynomial[...], kept.radius[...] = band
    put_band(catalog, slot, kept)


def enclose(problem: Problem) -> Iterator[Enclosure]:
    """Enclosures from left to right. Raises `NoProof` where they cannot go on."""
    prover = problem.prover(_NO_LIMITS)
    arena, slots = prover.task.catalog
    for _ in stretches(problem, prover, WIDEN):
        yield Enclosure.on(Catalog(arena[: int(arena[0])].copy(), slots))
