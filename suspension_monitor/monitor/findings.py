"""What a proof says about each signal and each limit, and the status that follows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from ..estimation.arithmetic.rounding import sum_down
from ..estimation.ranges import row_bounds
from ..estimation.ranges.limits import is_confirmed, status_of
from .proof import Proof
from .risk import Risk
from .status import STATUSES, Status
from .wording import (
    blaming_free_width,
    limit_sentence,
    reason_for,
    risk_spent_sentence,
    shares_line,
    verdict_sentence,
)


@dataclass(frozen=True)
class SignalBounds:
    """One state or output over the whole span. Bounds are infinite where part of it has no proof."""

    unit: str
    max_error_bound: float
    max_error_floor: float  # the largest error is proved to be at least this
    max_error_bound_at_samples: float
    lower: float
    upper: float


@dataclass(frozen=True)
class SignalEstimate:
    """Unproved figures for one state or output of a model with a sampled function. None is a bound."""

    unit: str
    estimated_error: float
    estimated_error_at_samples: float
    estimated_min: float
    estimated_max: float


@dataclass(frozen=True)
class LimitCheck:
    """How one threshold fared. `limit` is "max_error", "min", "max" or "max_rms"."""

    signal: str
    limit: str
    threshold: float
    unit: str
    status: Status
    worst: float  # the bound's closest approach, or its furthest excess
    margin: float  # from `worst` to the threshold; negative once crossed
    time: float | None  # first crossing of the threshold, or else of the warning level; never late
    confirmed: bool  # the nominal model is proved to cross the threshold
    blame: dict[str, float]  # what the margin went to at `worst`, in the signal's unit
    message: str  # a sentence; with uncertainty, a second line may give the shares of blame
    during: tuple[float, ...] | None = None  # the window in which it holds, if not the whole span


class Findings:
    """The part that a `Result` and a `Verdict` share. Details are worked out when first asked for."""

    status: Status
    reason: str | None  # why there is no proof for some of the span

    def __init__(self, proof: Proof, origin: float = 0.0, clock: int = 1) -> None:
        """The proof's times count from `origin`. Sentences give them times `clock`, which is 1 or -1."""
        self._proof, self._origin, self._clock = proof, origin, clock
        self.reason = (
            None if proof.reason is None else reason_for(proof.reason, sum_down(origin, proof.until), clock)
        )
        limits = proof.thresholds.limits
        self.status = STATUSES[status_of(limits, proof.crossings, proof.extremes, proof.reason is None)]

    @cached_property
    def signals(self) -> dict[str, SignalBounds]:
        """The bounds on every state and output."""
        found, whole = {}, self._proof.reason is None
        for (name, unit), extremes in zip(
            self._proof.thresholds.units.items(), self._proof.extremes.T.tolist(), strict=False
        ):
            found[name] = SignalBounds(
                unit,
                max_error_bound=extremes[row_bounds.ERROR_BOUND] if whole else math.inf,
                max_error_floor=extremes[row_bounds.ERROR_FLOOR],
                max_error_bound_at_samples=extremes[row_bounds.SAMPLE_BOUND] if whole else math.inf,
                lower=extremes[row_bounds.LOWER] if whole else -math.inf,
                upper=extremes[row_bounds.UPPER] if whole else math.inf,
            )
        return found

    @property
    def risk(self) -> Risk | None:
        """Under roughness, the chance of a crossing. None for a verdict that holds in the worst case."""
        risk = self._proof.risk
        return risk.with_chance(1.0) if risk and self._proof.reason is not None else risk

    @cached_property
    def estimates(self) -> dict[str, SignalEstimate]:
        """Unproved figures where a function was sampled and they cover the span; otherwise empty."""
        estimate = self._proof.estimate
        if estimate is None or estimate.reason is not None:
            return {}
        figures = estimate.extremes[
            [row_bounds.ERROR_BOUND, row_bounds.SAMPLE_BOUND, row_bounds.LOWER, row_bounds.UPPER]
        ].T.tolist()
        units = estimate.thresholds.units
        return {name: SignalEstimate(units[name], *row) for name, row in zip(units, figures, strict=False)}

    @cached_property
    def limits(self) -> tuple[LimitCheck, ...]:
        """Every threshold, in the scenario's order."""
        return tuple(self._check(k) for k in range(len(self._proof.thresholds.each)))

    @cached_property
    def warnings(self) -> list[LimitCheck]:
        """The thresholds that a bound crosses or comes near: crossings first, each kind by time."""
        if self.status == Status.OK:
            return []
        raised = [check for check in self.limits if check.time is not None]
        return sorted(raised, key=lambda check: (check.status != Status.CRITICAL, check.time))

    @property
    def summary(self) -> str:
        """The verdict in a sentence."""
        return self._sentence()

    def _sentence(self, curve: str | None = None) -> str:
        messages = [check.message for check in self.warnings if check.confirmed or self.reason is None]
        thresholds = len(self._proof.thresholds.each)
        return verdict_sentence(self.status, self.reason, messages, thresholds, curve, self.risk)

    def _check(self, k: int) -> LimitCheck:
        proof = self._proof
        threshold = proof.thresholds.each[k]
        extremes, (crossed, neared) = (
            proof.extremes[:, threshold.row].tolist(),
            proof.crossings[2 * k : 2 * k + 2].tolist(),
        )
        sign = -1 if threshold.limit == "min" else 1
        worst = extremes[threshold.column]
        confirmed = bool(is_confirmed(proof.thresholds.limits, k, proof.extremes))
        if crossed < math.inf and (confirmed or not proof.is_lost):
            status, time = Status.CRITICAL, crossed
        elif proof.reason is not None:
            status = Status.UNKNOWN
            time = crossed if crossed < math.inf else None
            worst = sign * math.inf
        else:
            status, time = (Status.WARNING, neared) if neared < math.inf else (Status.OK, None)
        time = None if time is None else sum_down(self._origin, time)
        blame = proof.blame[k] or {"solver": extremes[row_bounds.ERROR_BOUND]}
        estimate = None
        if proof.estimate and proof.estimate.reason is None:
            estimate = float(proof.estimate.extremes[threshold.column, threshold.row])
        message = limit_sentence(threshold, status, time, worst, confirmed, estimate, self._clock, proof.risk)
        margin, culprit = sum_down(sign * threshold.value, -sign * worst), max(blame, key=blame.__getitem__)
        if status == Status.CRITICAL and proof.risk and time is not None and margin >= 0:
            message = risk_spent_sentence(threshold, time)
        if culprit in proof.thresholds.free and not confirmed and 0 < -margin <= blame[culprit]:
            message = blaming_free_width(message, culprit)
        if status in (Status.CRITICAL, Status.WARNING) and (
            shares := shares_line(threshold, blame, proof.bases[k])
        ):
            message += f"\n{shares}"
        return LimitCheck(
            threshold.signal,
            threshold.limit,
            threshold.value,
            threshold.unit,
            status,
            worst,
            margin,
            time,
            confirmed,
            blame,
            message,
            threshold.during,
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.summary}>"
