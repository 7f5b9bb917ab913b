"""The method `eigen`: Theorem 3.3 of Wu and Yang, corrected as docs/method.md lists.

Let P and Sigma be the computed eigenvectors and eigenvalues of A(t0); they need not be accurate. The
error e = x - s obeys e' = A e - d, so y = P^-1 e obeys y' = Sigma y + H y - P^-1 d with
H = P^-1 (A P - P Sigma). With h_max and d_max the largest moduli in H and P^-1 d since t0, and
L = max Re(Sigma) + n h_max, the maximum norm of y grows no faster than L |y| + d_max. So

    |e(t)|  <=  |P| ( |y(t0)| exp(L T) + d_max (exp(L T) - 1)/L ),   T = t - t0.

Where s jumps, as a solver's own interpolant may, y jumps by P^-1 times as much. The inequality for |y| is
linear, so each jump adds its own size, which then grows at the rate L.

P^-1 is known only through a computed V. If |I - V P| <= g < 1, then |P^-1 w| <= |V w|/(1 - g).
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats
from ..arithmetic.rounding import COEFFICIENT_ERROR, TINY, UNIT, up
from ..flow.bands import Band, apply_rows
from ..flow.mesh import Stretch
from ..flow.stops import NoProof
from ..flow.system import FORCING, LinearSystem
from ..signals.taylor import ORDER
from .dense_output import Interpolant

_CELLS = 32
_LARGEST_GAP = 0.5
_SINGULAR = 1e100


def residual_band(system: LinearSystem, stretch: Stretch, spline: Band, degree: int) -> Band:
    """h times the residual d = s' - A s - q, which in tau is ds/dtau - h (A s + q).

    The exact s differs from its polynomial by one of this degree within the radius. By Markov's
    inequality, the slope of that on [0, 1] is within 2 degree^2 times the radius: 18 for a cubic.
    """
    size = system.size
    substeps = len(stretch.widths)
    widths = stretch.widths
    rows = Band(np.empty((size, ORDER + degree + 1, substeps)), np.empty((size, substeps)))
    apply_rows(None, rows, 0, system.terms, stretch.models, spline, size, degree)
    slope = np.zeros_like(rows.polynomial)
    slope[:, :degree] = spline.polynomial[:size, 1 : degree + 1] * np.arange(1, degree + 1)[:, None]
    pushed = widths * rows.polynomial
    rounding = 3 * UNIT * (np.abs(slope) + np.abs(pushed)).sum(1)
    return Band(slope - pushed, up(2 * degree**2 * spline.radius[:size] + widths * rows.radius + rounding))


class EigenBound:
    """The theorem's bound on every state's error, one stretch after another."""

    @np.errstate(all="ignore")
    def __init__(
        self, system: LinearSystem, t0: float, x0: Floats, interpolant: Interpolant | None = None
    ) -> None:
        self._system = system
        self._t0 = t0
        self._x0 = x0
        self._interpolant = interpolant
        self._degree = interpolant.degree if interpolant else 3
        self._jumped = 0.0
        size = system.size
        # One share pays for every product with V. The real and the imaginary part of an entry of V w each
        # sum 2n real products, so each is within 2n UNIT |V| |w|, and the modulus within sqrt(2) times
        # that: below 3n UNIT |V| |w|. This covers V P and V d, and with one more rounding V (x0 - s(t0)).
        # V (A P - P Sigma) takes more, and pays the share twice: see `_split_couplings`.
        self._share = 4 * (size + 4) * UNIT + COEFFICIENT_ERROR
        try:
            a0 = system.matrix(system.signals_at(np.array([t0]))[0])[:size, :size]
            values, self._basis = np.linalg.eig(a0)
            self._inverse = np.linalg.inv(self._basis)
            self._sizes = np.abs(self._inverse)
            missed = np.abs(np.eye(size) - self._inverse @ self._basis)
            gap = up((missed + self._share * (self._sizes @ np.abs(self._basis))).sum(1).max())
        except np.linalg.LinAlgError:
            gap = math.inf
        if not (gap <= _LARGEST_GAP and self._sizes.max() < _SINGULAR):
            raise NoProof(
                "A(t0) has no usable basis of eigenvectors, which the method 'eigen' needs. Use 'tight'"
            )
        self._inflation = up(1 / (1 - gap))
        self._slowest = values.real.max()
        self._gain = up(np.abs(self._basis).sum(1).max())
        self._couplings = self._split_couplings(values)
        self._h_max = self._d_max = 0.0
        self._y0: float | None = None

    def _split_couplings(self, values: NDArray[np.complex128]) -> list[tuple[int, np.ndarray, Floats]]:
        """V (A P - P Sigma) is the sum of s_k(t) G_k. For each signal: G_k, and a bound on its rounding.

        As a share of |V| (|A| |P| + |P Sigma|), in UNITs: an entry of A takes 4 for its coefficients' error
        and m - 1 to add up its m terms, and the real A times P takes n. P Sigma, one complex product, takes
        3 instead of all those. The subtraction takes 1, and the product with V takes 3n. That is 4n + m + 4.
        Twice the share is 8n + 40, which allows 4n + 36 terms with one signal in one entry of A.
        """
        system = self._system
        size = system.size
        couplings = []
        for signal in np.union1d(0, system.terms.places[system.in_a, 1]):
            chosen = system.in_a & (system.terms.places[:, 1] == signal)
            where = (system.rows[chosen], system.terms.places[chosen, 0])
            entries = system.terms.coefficients[chosen]
            part, sizes = np.zeros((2, size, size))
            np.add.at(part, where, entries)
            np.add.at(sizes, where, np.abs(entries))
            shift = self._basis * values * (signal == 0)
            error = 2 * self._share * up(self._sizes @ up(sizes @ np.abs(self._basis) + np.abs(shift)))
            couplings.append((int(signal), self._inverse @ (part @ self._basis - shift), error))
        return couplings

    @np.errstate(all="ignore")
    def bands(self, stretch: Stretch, spline: Band) -> tuple[Band, Band]:
        """The exact solution and the error. An output's error is C e."""
        system = self._system
        bound = self._bound(stretch, spline)
        columns, signals = system.terms.places.T
        gains = np.zeros((system.height, len(system.signals)))
        np.add.at(gains, (system.rows, signals), np.abs(system.terms.coefficients) * (columns != FORCING))
        radius = up(up(gains @ (stretch.models.sizes + stretch.models.remainders)) * bound)
        radius[: system.size] = bound
        around = up(spline.radius + radius)
        # The samples and the computed values of an interpolant are only somewhere in its band.
        radius = up(around + spline.radius) if self._interpolant else radius
        return Band(spline.polynomial, around), Band(np.zeros((len(radius), 1, len(stretch.widths))), radius)

    def _bound(self, stretch: Stretch, spline: Band) -> Floats:
        size = self._system.size
        padding = len(stretch.widths) + 1 - len(stretch.edges)
        edges = np.pad(stretch.edges, (0, padding), "edge")
        if self._y0 is None:
            offset = self._x0 - spline.polynomial[:size, 0, 0]
            start_error = spline.radius[:size, 0] + self._share * np.abs(offset)
            self._y0 = up(
                self._inflation * (np.abs(self._inverse @ offset) + self._sizes @ start_error).max()
            )
        residual = residual_band(self._system, stretch, spline, self._degree)
        push_error = self._sizes @ up(residual.radius + self._share * np.abs(residual.polynomial).sum(1))
        pushed = _supremum(np.tensordot(self._inverse, residual.polynomial, 1)) + push_error
        # The band is that of h d, hence the division.
        d_max = _running(self._d_max, up(self._inflation * up(pushed.max(0)) / stretch.widths))
        h_max = _running(self._h_max, up(self._inflation * self._coupling(stretch)))
        self._d_max = d_max[-1 - padding]
        self._h_max = h_max[-1 - padding]

        rate = self._slowest + size * h_max
        # The bound rises with L. This much covers the rounding of L, of T and of their product.
        rate += 8 * UNIT * (abs(self._slowest) + size * h_max)
        early = rate * (edges[:-1] - self._t0)
        late = rate * (edges[1:] - self._t0)
        # (exp(L T) - 1)/L rises with T, so the sub-step's end bounds it.
        spread = (edges[1:] - self._t0) * np.where(np.abs(late) > TINY, np.expm1(late) / late, 1.0)
        bound = up(self._y0 * up(np.exp(np.maximum(early, late))) + d_max * up(spread))
        if self._interpolant:
            bound = bound + self._jumps(self._interpolant, edges, up(np.exp(rate * stretch.widths)))
        return up(self._gain * bound)

    def _jumps(self, interpolant: Interpolant, edges: Floats, growths: Floats) -> Floats:
        """What the jumps of s so far add to |y| on each sub-step, where exp(L h) is at most `growths`."""
        ends = edges[1:]
        joints = interpolant.joints
        left = joints.searchsorted(ends)
        right = joints.searchsorted(ends, "right")
        before = interpolant.on(left, ends, ends)
        after = interpolant.on(right, ends, ends)
        gaps = np.abs(after.polynomial[:, 0] - before.polynomial[:, 0]) + before.radius + after.radius
        jumps = np.where(left < right, up(self._inflation * up(self._sizes @ gaps).max(0)), 0.0)
        added = np.zeros(len(ends))
        for substep in np.flatnonzero(ends > edges[:-1]):
            added[substep] = up(self._jumped * np.maximum(growths[substep], 1.0))
            self._jumped = up(self._jumped * growths[substep] + jumps[substep])
        return added

    def _coupling(self, stretch: Stretch) -> Floats:
        """The largest modulus in V (A P - P Sigma) on each sub-step."""
        models = stretch.models
        substeps = len(stretch.widths)
        top = max(models.degrees[signal] for signal, _, _ in self._couplings)
        polynomial = np.zeros((self._system.size**2, top + 1, substeps), complex)
        margin = np.zeros((self._system.size**2, substeps))
        for signal, matrix, error in self._couplings:
            size = models.sizes[signal]
            remainder = models.remainders[signal]
            polynomial += np.multiply.outer(matrix.ravel(), models.coefficients[signal, : top + 1])
            rounding = 2 * (len(self._couplings) + 1) * UNIT * size
            margin += np.outer(np.abs(matrix), remainder + rounding) + np.outer(error, size + remainder)
        return up((_supremum(polynomial) + margin).max(0))


def _supremum(polynomial: np.ndarray) -> Floats:
    """The largest modulus on [0, 1], by the grid argument of ranges/band_ranges.py. Powers on axis 1."""
    powers = np.arange(polynomial.shape[1])
    if len(powers) == 1:
        return np.abs(polynomial[:, 0])
    grid = np.vander(np.arange(_CELLS + 1) / _CELLS, len(powers), increasing=True)
    margins = powers * (powers - 1) / (8 * _CELLS**2) + 4 * len(powers) * UNIT
    return np.abs(grid @ polynomial).max(1) + margins @ np.abs(polynomial)


def _running(so_far: float, values: Floats) -> Floats:
    return np.maximum(so_far, np.maximum.accumulate(values))
