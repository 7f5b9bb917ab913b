"""The tables of a result. Bounds are rounded outward, and margins down."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..._format import instant, round_down, round_up, with_unit
from ...monitor.findings import LimitCheck
from ...monitor.result import Result
from ...monitor.ride_wording import LIFTS_OFF
from ...monitor.status import Status
from ...monitor.wording import NEGLIGIBLE_SHARE
from ..pages.document import Table, capped
from ..pages.plotting import pretty_unit
from .by_corner import CLOSEST_CORNERS, quantity_of, telling_limits
from .curves import by_urgency, limited_signals

_MOST_LIMITS, _MOST_SIGNALS = 300, 40
_WORDING = {"max_error": "error at most", "min": "at least", "max": "at most", "max_rms": "RMS at most"}
_MEANINGS = {
    "travel": "Travel is body minus wheel position, so compression is negative.",
    "tyre_deflection": "Tyre deflection is wheel position minus road height.",
    "weighted_acceleration": "The weighted acceleration is the body's, through ISO 2631-1 Wk.",
    "tyre_load": "At a tyre load of 0 N the wheel lifts off.",
}


def limits_table(result: Result, most: int | None = None) -> Table:
    """The most urgent first. With `most`, it is a summary."""
    checks = [result.limits[k] for k in by_urgency(result)]
    checks = telling_limits(result, checks) if most else checks
    rows, cut = capped([_limit_row(check) for check in checks], most or _MOST_LIMITS)
    cut += f" {CLOSEST_CORNERS}" if len(checks) < len(result.limits) else ""
    caption = "The margin is what is left between the worst bound and the limit."
    if any(check.status == Status.CRITICAL for check in checks):
        caption += (
            " The time is when the bound first crosses, so it is never late. Confirmed: the nominal model"
            " itself is proved to cross, then or later. Possible: only its bound does."
        )
        if result.reason:
            caption += f" Bounds and margins cover only the time up to {instant(result.proved_until)} s."
    if result.scenario._model.corners:
        names = dict.fromkeys(quantity_of(result, check.signal) for check in checks)
        caption += "".join(f" {_MEANINGS[name]}" for name in names if name in _MEANINGS)
    return Table(
        ["Signal", "Limit", "Status", "Worst bound", "Margin", "First crossing"], rows, 3, caption + cut
    )


def _limit_row(check: LimitCheck) -> list[str]:
    worst = (round_down if check.limit == "min" else round_up)(check.worst)
    if check.time is None:
        crossing = "never" if check.status == Status.OK else "not known"
    elif check.status == Status.UNKNOWN:
        crossing = f"not known; none before {instant(check.time)} s"
    elif check.status == Status.CRITICAL:
        kind = "confirmed" if check.confirmed else LIFTS_OFF if LIFTS_OFF in check.message else "possible"
        crossing = f"{instant(check.time)} s, {kind}"
    else:
        crossing = f"never; near at {instant(check.time)} s"
    margin = _bound(round_down(check.margin), check.unit)
    return [check.signal, _limit(check), check.status, _bound(worst, check.unit), margin, crossing]


def _limit(check: LimitCheck) -> str:
    window = f", from {check.during[0]:.12g} to {check.during[1]:.12g} s" if check.during else ""
    return with_unit(f"{_WORDING[check.limit]} {check.threshold:.12g}", pretty_unit(check.unit)) + window


def _bound(text: str, unit: str = "") -> str:
    return with_unit(text, pretty_unit(unit)) if math.isfinite(float(text)) else "none"


def estimated(value: float, unit: str = "") -> str:
    """A figure that is not a bound, to three digits."""
    return _bound(f"{float(f'{value:.3g}'):g}", unit)


def blame_table(result: Result) -> Table | None:
    """None unless something is uncertain."""
    checks = telling_limits(result, [result.limits[k] for k in by_urgency(result)])
    checks = [check for check in checks if len(check.blame) > 1 and math.isfinite(check.worst)]
    if not checks:
        return None
    shares: dict[str, list[float]] = {}
    for check in checks:
        for source, amount in check.blame.items():
            shares.setdefault(source, []).append(amount / (sum(check.blame.values()) or 1.0))
    totals = {source: sum(each) for source, each in shares.items() if max(each) >= NEGLIGIBLE_SHARE}
    if not totals:
        return None
    largest = sorted(totals, key=totals.__getitem__)[-5:]
    sources = [source for source in totals if source in largest]
    rows, cut = capped(
        [
            [
                c.signal,
                _limit(c),
                *(_bound(round_up(c.blame.get(source, 0.0), 2), c.unit) for source in sources),
            ]
            for c in checks
        ],
        _MOST_LIMITS,
    )
    caption = "What each source takes from the margin where the bound is worst. Improve the largest first."
    if len(sources) < len(totals):
        caption += f" The {len(sources)} largest of {len(shares)} sources are shown."
    elif len(sources) < len(shares):
        caption += " Sources that take next to nothing are left out."
    return Table(["Signal", "Limit", *sources], rows, 2, caption + cut)


def estimates_table(result: Result) -> Table:
    """For a model with a sampled function, where there are no bounds."""
    rows = [
        [
            name,
            pretty_unit(e.unit),
            *(estimated(n) for n in (e.estimated_min, e.estimated_max, e.estimated_error)),
        ]
        for name, e in result.estimates.items()
    ]
    limited = set(limited_signals(result))
    shown, cut = capped(sorted(rows, key=lambda row: row[0] not in limited), _MOST_SIGNALS)
    caption = "Estimates, not bounds: they miss whatever the sampled function does between its samples."
    return Table(
        ["Signal", "Unit", "Estimated least", "Estimated greatest", "Estimated error"],
        shown,
        2,
        caption + cut,
    )


def signals_table(result: Result, other: Result | None, first: Sequence[str]) -> Table:
    """Every signal; of very many, those in `first` and then those with the largest errors."""
    names = list(result.scenario._model.units)
    if len(names) > _MOST_SIGNALS:
        names = list(
            dict.fromkeys([*first, *sorted(names, key=lambda n: -result.signals[n].max_error_floor)])
        )
    is_telling = other and any(math.isfinite(each.max_error_bound) for each in other.signals.values())
    both, has_units = (
        [result, *([other] if other and is_telling else [])],
        any(b.unit for b in result.signals.values()),
    )
    rows = []
    for name in names:
        bounds = result.signals[name]
        floor = max(each.signals[name].max_error_floor for each in both)
        numbers = [round_down(bounds.lower), round_up(bounds.upper), round_down(floor, 3)]
        numbers += [round_up(each.signals[name].max_error_bound, 3) for each in both]
        rows.append([name, *([pretty_unit(bounds.unit)] if has_units else []), *map(_bound, numbers)])
    texts = ["Signal", *(["Unit"] if has_units else [])]
    headings = [*texts, "Lower", "Upper", "Error at least", *(f"At most, {each.method}" for each in both)]
    shown, cut = capped(rows, _MOST_SIGNALS)
    caption = "Over the whole span: the enclosure of each signal, and bounds on its largest error."
    if any("none" in row[len(texts) :] for row in shown):
        caption += " None means that some of the span has no bound."
    return Table(headings, shown, len(texts), caption + cut)
