"""Verdicts and warnings in plain sentences."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from .._format import instant, round_down, round_up, with_unit
from .limits import Threshold
from .risk import Risk
from .status import Status

_CURVES = {
    "spline": "the cubic Hermite spline through the samples",
    "dense_output": "the solver's own interpolant (its dense output)",
}
_SHORT_CURVES = {"spline": "the spline through the samples", "dense_output": "the solver's own interpolant"}
_SHARES = "Shares of the way to"
NEGLIGIBLE_SHARE = 0.005  # rounds to 0%


def curve_sentence(curve: str) -> str:
    return f"Errors are those of {_CURVES[curve]}."


def reason_for(cause: str, until: float, clock: int = 1) -> str:
    if not math.isfinite(until):
        return f"{cause}."
    return f"Nothing is proved from t = {_instant(until, clock)} s {'on' if clock > 0 else 'back'}: {cause}."


def _instant(time: float, clock: int) -> str:
    """A solve that runs backwards is proved over -t. The sign is turned last, so the rounding stays safe."""
    text = instant(time)
    if clock > 0 or not time:
        return text
    return text[1:] if text.startswith("-") else f"-{text}"


def verdict_sentence(
    status: Status,
    reason: str | None,
    messages: Sequence[str],
    thresholds: int,
    curve: str | None,
    risk: Risk | None = None,
) -> str:
    """One sentence, and the reason if part of the span has no proof."""
    if status == Status.UNKNOWN:
        return f"unknown: {reason}"
    within = "within" if risk else "proved within"
    if status != Status.OK:
        claim = f"{within} every limit, but " if status == Status.WARNING else ""
        claim += sentence_of(messages[0]).removesuffix(".")
    elif thresholds:
        limits = {1: "the limit", 2: "both limits"}.get(thresholds, f"all {thresholds} limits")
        claim = f"{within} {limits}, with margin"
    else:
        claim = "the error is bounded over the whole span"
    about = f", for {_SHORT_CURVES[curve]}" if curve else ""
    end = "." if thresholds else "; no limits were set."
    heading = f"{status} {risk.clause}" if risk else status
    more = reason or (risk.sentence if risk and thresholds else "")
    return f"{heading}: {claim}{about}{end} {more}".rstrip()


def sentence_of(message: str) -> str:
    """A limit's message without its line of shares."""
    return message.partition(f"\n{_SHARES}")[0]


def limit_sentence(
    threshold: Threshold,
    status: Status,
    time: float | None,
    worst: float,
    confirmed: bool,
    estimate: float | None,
    clock: int = 1,
    risk: Risk | None = None,
) -> str:
    is_error = threshold.limit == "max_error"
    subject = f"the error in {threshold.signal}" if is_error else threshold.signal
    limit = f"its {threshold.limit} of {with_unit(f'{threshold.value:.12g}', threshold.unit)}"
    if threshold.during:
        limit += f" (from {threshold.during[0]:.12g} to {threshold.during[1]:.12g} s)"
    end = "." if estimate is None else f"; {_estimate_clause(threshold, estimate)}."
    if risk and not is_error:
        end = f", {risk.clause}{end}" if status in (Status.OK, Status.UNKNOWN) else end
    if time is None:
        return f"{subject} is {'' if status == Status.OK else 'not '}proved within {limit}{end}"
    if status == Status.UNKNOWN:
        return f"{subject} is proved within {limit} only as far as t = {_instant(time, clock)} s{end}"
    if status == Status.WARNING:
        share = f"more than {100 * threshold.warn_at:.4g}% of"
        action = f"may use {share} " if is_error else f"may go {share} the way to "
    else:
        action = "crosses " if confirmed else "may cross "
    bound = with_unit((round_down if threshold.limit == "min" else round_up)(worst), threshold.unit)
    if threshold.limit == "max_rms":
        return f"{subject} {action}{limit} (bound {bound}){end}"
    return f"{subject} {action}{limit} at t = {_instant(time, clock)} s (bound {bound}){end}"


def risk_spent_sentence(threshold: Threshold, time: float) -> str:
    """For a limit that the tube keeps to, but for too long to keep the risk."""
    limit = f"its {threshold.limit} of {with_unit(f'{threshold.value:.12g}', threshold.unit)}"
    return f"the risk is used up at t = {instant(time)} s, mostly by {threshold.signal} nearing {limit}."


def blaming_free_width(sentence: str, name: str) -> str:
    """For a crossing that would go with the largest part of the tube, the width of this input."""
    return (
        f"{sentence.removesuffix('.')}, only because the error in {name} is free to flip at any speed; "
        "if it changes slowly, give it a rate under [uncertainty]."
    )


def shares_line(threshold: Threshold, blame: Mapping[str, float], base: float) -> str | None:
    """The largest first. None where nothing is uncertain, or no source takes a share worth naming."""
    room = abs(threshold.value - base)
    if len(blame) < 2 or not room:
        return None
    shares = ", ".join(
        f"{source} {_percent(amount / room)}"
        for source, amount in sorted(blame.items(), key=lambda item: -item[1])
        if amount / room >= NEGLIGIBLE_SHARE
    )
    return f"{_SHARES} the {threshold.limit} of {threshold.signal}: {shares}." if shares else None


def _estimate_clause(threshold: Threshold, estimate: float) -> str:
    is_past = estimate < threshold.value if threshold.limit == "min" else estimate > threshold.value
    figure = with_unit(f"{estimate:.3g}", threshold.unit)
    return f"its unproved estimate reaches {figure}{', which is past the limit' if is_past else ''}"


def _percent(share: float) -> str:
    return f"{100 * share:.{3 if share >= 1 else 2}g}%"
