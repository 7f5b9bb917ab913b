"""Holds a result against the exact solution and the exact Hermite spline, with no tolerance."""

import bisect
import math

import numpy as np
from flint import arb

from suspension_monitor.estimation.ranges.row_bounds import REACHED_HIGH, REACHED_LOW, SAMPLE_GAP

from .balls import horner, within

_GRID = [0, 32, *sorted(range(1, 32), key=lambda k: abs(k - 16))]
_PEAKS = 8  # how many a search climbs


class Truth:
    def __init__(self, system, t, x):
        self.system, self.t, self.x, self.size = system, t.tolist(), x.tolist(), x.shape[1]
        self.at_samples, self._cubics = [system.z(arb(time)) for time in self.t], {}

    def _rows(self, t, from_left, x, z):
        return self.system.derivatives(t, self.system.piece(t, from_left), [*x, *z[self.size :]])

    def spline(self, t, from_left):
        k = (bisect.bisect_left if from_left else bisect.bisect_right)(self.t, t) - 1
        length = arb(self.t[k + 1]) - self.t[k]
        if k not in self._cubics:
            slopes = (self._rows(arb(self.t[j]), j > k, self.x[j], self.at_samples[j]) for j in (k, k + 1))
            self._cubics[k] = list(zip(self.x[k], self.x[k + 1], *slopes, strict=False))
        u = (t - self.t[k]) / length
        blend, early, late = u * u * (3 - 2 * u), length * u * (1 - u) * (1 - u), length * u * u * (u - 1)
        return [a + blend * (arb(b) - a) + early * m + late * n for a, b, m, n in self._cubics[k]]

    def at(self, t, from_left, z=None):
        """Every exact state and output, and the size of the error in each."""
        z, spline = z or self.system.z(t), self.spline(t, from_left)
        exact, numerical = (
            [*x, *self._rows(t, from_left, x, z)[self.size :]] for x in (z[: self.size], spline)
        )
        return exact, [abs(a - b) for a, b in zip(exact, numerical, strict=True)]


def assert_contained(rng, truth, result):
    """At every sample, and inside a few rows: among them the one with the largest bound."""
    trace, bounds = result.trace, list(result.signals.values())
    _, bound, floor, lower, upper = np.array([trace[name] for name in trace.names]).transpose(1, 2, 0)

    def errors_at(row, t, z=None):
        exact, errors = truth.at(t, t == float(trace.t_end[row]), z)
        for i, (most, low, high) in enumerate(np.transpose([bound[row], lower[row], upper[row]]).tolist()):
            assert errors[i] <= most <= bounds[i].max_error_bound, ("error_bound", i, t, errors[i], most)
            assert bounds[i].lower <= low <= exact[i] <= high <= bounds[i].upper, ("range", i, t, exact[i])
        return errors

    for t, z in zip(truth.t, truth.at_samples, strict=True):
        for error, signal in zip(errors_at(trace.t_end.searchsorted(t), arb(t), z), bounds, strict=True):
            assert error <= signal.max_error_bound_at_samples, ("at samples", t, error, signal)

    def inside(row, tau):
        start = float(trace.t_start[row])
        return errors_at(row, start + (arb(float(trace.t_end[row])) - start) * tau)

    for row in rng.integers(len(trace), size=2):
        inside(row, rng.random())
    signal = rng.integers(len(bounds))
    row = floor[:, signal].argmax() if rng.random() < 0.5 else rng.integers(len(trace))
    assert floor[:, signal].max() == bounds[signal].max_error_floor
    assert is_reached(lambda tau: inside(row, tau)[signal], float(floor[row, signal])), (
        "floor",
        row,
        signal,
    )


def assert_in_bands(rng, truth, enclosure, tries=6):
    """The bands themselves, which no grid's margin hides, on a few sub-steps."""
    edges, ends = enclosure.stretch.edges.tolist(), enclosure.ends
    for substep in rng.permutation(len(edges) - 1)[:tries]:
        for tau in (rng.random(), 1.0):
            t = edges[substep] + (arb(edges[substep + 1]) - edges[substep]) * tau
            exact, errors = truth.at(t, tau == 1)
            for i, (value, error) in enumerate(zip(exact, errors, strict=True)):
                centre, radius = (
                    horner(enclosure.exact.polynomial[i, :, substep], tau),
                    enclosure.exact.radius,
                )
                assert within(value - centre, 0, radius[i, substep]), ("band", i, substep, tau)
                centre, radius = (
                    horner(enclosure.error.polynomial[i, :, substep], tau),
                    enclosure.error.radius,
                )
                assert within(error - abs(centre), 0, radius[i, substep]), ("error band", i, substep, tau)
        for i in range(truth.size):
            assert within(exact[i], ends.value[i, substep], ends.radius[i, substep]), ("end", i, substep)


def is_reached(error, floor):
    """Whether some point of the row is certain to have an error of at least `floor`."""
    seen = {}
    early = np.geomspace(1e-9, 1e-2, 60).tolist()  # a stiff system's transient may be over by then
    for taus in ([k / 32 for k in _GRID], np.linspace(0, 1, 513).tolist(), early):
        for tau in taus:
            seen[tau] = error(tau)
            if floor == 0 or seen[tau] >= floor:
                return True

    def height(tau):
        return seen[tau].mid()

    # The highest point so far need not be on the highest peak: a fast ringing passes between the points.
    taus = sorted(seen)
    peaks = [tau for k, tau in enumerate(taus) if tau == max(taus[max(k - 1, 0) : k + 2], key=height)]
    for best in sorted(peaks, key=height, reverse=True)[:_PEAKS]:
        for step in (2.0**-halvings for halvings in range(10, 60)):
            near = {tau: error(tau) for tau in (best - step, best + step) if 0 <= tau <= 1}
            if any(value >= floor for value in near.values()):
                return True
            seen |= near
            best = max(best, *near, key=height)
    return False


def width(system, result, output_errors=True):
    """What the bounds leave open beyond the grid's margin, as a share of the solution's size."""
    if result.reason:
        return math.inf
    bound, floor, lower, upper = np.transpose(
        [(s.max_error_bound, s.max_error_floor, s.lower, s.upper) for s in result.signals.values()]
    )
    low, high, at_samples = result._proof.extremes[[REACHED_LOW, REACHED_HIGH, SAMPLE_GAP]]
    sizes, states = np.max([-low, high, floor], axis=0), len(system.x0)
    scales = np.full(len(sizes), sizes.max())
    scales[:states] = (sizes[:states] / system.scales).max() * system.scales
    in_errors = np.maximum(at_samples, bound - 1.2 * floor)
    if not output_errors:
        in_errors[states:], scales[states:] = 0, max(scales[:states].max(), *-low, *high)
    gaps = np.maximum(in_errors, np.maximum(upper - high, low - lower) - 0.05 * sizes)
    return float((gaps / np.maximum(scales, 1e-250)).max())
