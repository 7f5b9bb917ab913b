"""Looking for norms, and keeping those found. All heuristics: contraction.py checks the outcome."""

from __future__ import annotations

import contextlib
import math
import threading
import warnings
from collections.abc import Iterator

import numpy as np

from ..._arrays import Floats
from ..arithmetic.rounding import UNIT
from ..flow.system import LinearSystem
from .contraction import Family, Norm, ball_of, damped_form_of, family_of, least_rate, no_norm, powers_of
from .curves import slope_ranges
from .energy import energy_norm

MOST_STATES = 60
_MOST_NORMS = 512
_WORST_BASIS = 1e5  # the condition of eigenvectors that still serve as coordinates
_PROBES = np.linspace(0, 1, 258)[1:-1] ** 1.01
# A proof holds a norm by its place, so no thread may put another there.
_APPENDING = threading.Lock()


class NormLibrary:
    """The norms of one system. Each was asked for by a sub-step, and serves all later proofs."""

    def __init__(self, system: LinearSystem, weights: Floats) -> None:
        self._system = system
        self._weights = weights
        self.signals = system.terms.places[system.in_a, 1]  # those in A
        template = no_norm(system, np.empty((2, len(system.signals))))
        self.stacked = Norm(*(np.empty((0, *field.shape)) for field in template))

    @property
    def is_full(self) -> bool:
        return len(self.stacked.rate) >= _MOST_NORMS or self._system.size > MOST_STATES

    def add(self, wanted: Floats, start: float, end: float) -> None:
        """A norm for this finite box of signals. Where that costs little, the box is widened."""
        slow = 1 / (end - start)
        wanted = np.where(np.isin(np.arange(wanted.shape[1]), self.signals), wanted, 0.0)
        wanted = wanted + 16 * UNIT * np.abs(wanted) * [[-1], [1]]
        norm = self._quadratic(wanted, slow)
        for box in self._wider_boxes(wanted, start, end):
            wider = self._quadratic(box, slow)
            if wider.rate <= 1.1 * max(float(norm.rate), slow):
                norm = wider
                break
        self._append(norm)
        if (
            norm.rate > slow
            and not self._has_energy(wanted)
            and (energy := self._energy(wanted, slow, start, end))
        ):
            self._append(energy)

    def _append(self, norm: Norm) -> None:
        is_used = np.isin(np.arange(norm.box.shape[1]), self.signals)
        norm = norm._replace(box=np.where(is_used, norm.box, [[-math.inf], [math.inf]]))
        with _APPENDING:
            if norm.kin < 0:
                norm = norm._replace(kin=np.array(float(len(self.stacked.kin))))
            pairs = zip(self.stacked, norm, strict=True)
            self.stacked = Norm(*(np.concatenate([old, [new]]) for old, new in pairs))

    def _has_energy(self, wanted: Floats) -> bool:
        boxes = self.stacked.box[self.stacked.is_energy != 0]
        return bool(((boxes[:, 0] <= wanted[0]) & (wanted[1] <= boxes[:, 1])).all(axis=1).any())

    def _energy(self, wanted: Floats, slow: float, start: float, end: float) -> Norm | None:
        """One that does not grow. A change of norm costs a factor, so its box is as wide as it can be."""
        best = self._steady_energy(wanted, slow)
        if best is None:
            return None
        known = [
            wanted,
            next(self._wider_boxes(wanted, start, end), wanted),
            slope_ranges(self._system, start),
        ]
        widest = np.array([np.nanmin(known, axis=(0, 1)), np.nanmax(known, axis=(0, 1))])
        for signal in np.flatnonzero((widest != wanted).any(axis=0)):
            box = best.box.copy()
            box[:, signal] = widest[:, signal]
            best = self._steady_energy(box, slow) or best
        return best

    def _steady_energy(self, box: Floats, slow: float) -> Norm | None:
        with _quietly():
            norm = energy_norm(self._system, box)
            return norm if norm and norm.rate <= slow else None
        return None

    def _wider_boxes(self, wanted: Floats, start: float, end: float) -> Iterator[Floats]:
        probed = self._system.signals_at(start + (end - start) * _PROBES)
        moving = (np.ptp(probed, axis=0) > 0) & np.isin(np.arange(wanted.shape[1]), self.signals)
        known = [wanted, *(np.where(moving, extreme(probed, 0), wanted) for extreme in (np.min, np.max))]
        last = [np.where(np.isfinite(box), box, wanted) for box in self.stacked.box[-1:]]
        for points in map(np.vstack, [known + last, known] if last else [known]):
            hull = np.array([points.min(0), points.max(0)])
            if (hull != wanted).any():
                # A little further, but never past zero: a damper must not turn into a motor.
                yield hull + np.minimum(0.1 * np.ptp(hull, axis=0), 0.3 * np.abs(hull)) * [[-1], [1]]
                yield hull

    def _quadratic(self, box: Floats, slow: float) -> Norm:
        best = no_norm(self._system, box)
        least = math.inf
        with _quietly():
            family = family_of(self._system, box)
            for form in _forms(family, self._weights, slow):
                form = (form + form.T) / (2 * np.diagonal(form).max())
                rate = least_rate(form, list(powers_of(form, family)))
                ball = ball_of(form)
                if ball and rate < math.inf:
                    # What the norm loses, in e-folds: over the span, and against the states' own sizes.
                    spread = np.sqrt(np.diagonal(form)) @ self._weights * (ball[0] / self._weights).max()
                    if (cost := max(rate / slow, -1) + math.log(spread)) < least:
                        best = best._replace(rate=np.array(rate), form=form, radii=ball[0], shape=ball[1])
                        least = cost
            if least < math.inf:
                best = self._kin_of_last(best, family, slow) or best
                rate = float(best.rate) + 0.3 * max(abs(float(best.rate)), slow)
                if (damped := damped_form_of(best.form, family, rate)) is not None:
                    best = best._replace(damped_rate=np.array(rate), damped_form=damped)
        return best

    def _kin_of_last(self, best: Norm, family: Family, slow: float) -> Norm | None:
        """The last form again, if it grows little faster. A change of form costs a factor, and this none."""
        for place in np.flatnonzero((self.stacked.is_energy == 0) & (self.stacked.rate < math.inf))[-1:]:
            form = self.stacked.form[place]
            rate = least_rate(form, list(powers_of(form, family)))
            if rate <= 1.1 * max(float(best.rate), 0.0) + 0.1 * slow and (
                best.rate > 0 or rate <= 0.5 * best.rate
            ):
                shared = {
                    key: np.array(getattr(self.stacked, key)[place])
                    for key in ("form", "radii", "shape", "kin")
                }
                return best._replace(rate=np.array(rate), **shared)
        return None


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """A search that fails in the linear algebra has found nothing."""
    with np.errstate(all="ignore"), warnings.catch_warnings(), contextlib.suppress(ValueError):
        warnings.simplefilter("ignore")
        yield


def _forms(family: Family, weights: Floats, slow: float) -> Iterator[Floats]:
    """Candidates for P, found in the coordinates of the modes where those are fit for it."""
    from scipy.linalg import cdf2rdf, solve_continuous_lyapunov

    size = len(weights)
    rates, modes = np.linalg.eig(family.middle * weights / weights[:, None])
    is_modal = np.linalg.cond(modes) < _WORST_BASIS
    basis = weights[:, None] * (cdf2rdf(rates, modes)[1] if is_modal else np.eye(size))
    inverse = np.linalg.inv(basis)
    slowest = rates.real.max()
    a = inverse @ family.middle @ basis
    if is_modal:
        yield inverse.T @ inverse
    if not family.swings:
        shift = slowest + max(0.5 * abs(slowest), 0.1 * slow)
        yield inverse.T @ solve_continuous_lyapunov(a.T - shift * np.eye(size), -np.eye(size)) @ inverse
        return
    pushes, readings = _loops([inverse @ swing @ basis for swing in family.swings], a)
    shifts = [0.5 * slowest, 0.1 * slowest, 0.01 * slowest] if slowest < -slow else []
    for shift in [*shifts, *(max(slowest, 0) + 0.1 * slow * 2.0 ** np.arange(0, 40))]:
        if found := list(_small_gain_forms(a - shift * np.eye(size), pushes, readings)):
            yield from (inverse.T @ form @ inverse for form in found)
            return


def _loops(swings: list[Floats], a: Floats) -> tuple[Floats, Floats]:
    """The swings as B diag(d) C with |d| <= 1, scaled so that each loop hears the others as they hear it."""
    pushes = []
    readings = []
    for swing in swings:
        left, sizes, right = np.linalg.svd(swing)
        kept = sizes > 1e-9 * sizes[0]
        pushes.append(left[:, kept] * np.sqrt(sizes[kept]))
        readings.append(right[kept] * np.sqrt(sizes[kept, None]))
    b = np.hstack(pushes)
    c = np.vstack(readings)
    probe = np.median(np.abs(np.linalg.eigvals(a))) * (1 + 1j) + 1e-100
    heard = np.abs(c @ np.linalg.solve(probe * np.eye(len(a)) - a, b))
    heard = heard - np.diag(np.diagonal(heard)) + 1e-12 * heard.max() + 1e-300
    scales = np.ones(len(c))
    for _ in range(30):
        scales = np.sqrt(scales * np.sqrt(heard @ scales / (heard.T @ (1 / scales))))
    return b * scales, c / scales[:, None]


def _small_gain_forms(a: Floats, pushes: Floats, readings: Floats) -> Iterator[Floats]:
    """Solutions of A' P + P A + P B B' P + C' C + Q = 0, which make P A + A' P negative for every d."""
    from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

    decay = np.diag(np.abs(np.diagonal(a)) + 1e-100)
    heard = readings.T @ readings
    even, own = (np.linalg.norm(solve_continuous_lyapunov(a.T, -q), 2) for q in (decay, heard))
    for share in (1.0, 1e-2, 1e-4):
        with contextlib.suppress(ValueError):
            cost = heard + share * own / even * decay
            form = solve_continuous_are(a, pushes, cost, -np.eye(len(readings)))
            residual = a.T @ form + form @ a + form @ pushes @ pushes.T @ form + cost
            if np.linalg.eigvalsh(form)[0] > 0 and np.abs(residual).max() < 1e-3 * np.abs(cost).max():
                yield form
                return
