"""A closed loop's two drives side by side, for the terminal, JSON and reports."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._format import round_down, round_up, with_unit
from ...loop.drive import Drive
from ...loop.worth import rms_acceleration
from ...monitor.events import Action
from ...monitor.findings import LimitCheck
from ...monitor.status import Status
from ...simulation.loop_settings import Loop
from ..run.by_corner import CLOSEST_CORNERS, telling_limits
from ..run.json import result_document

WORTH_HEADINGS = ("what the guard did", "")
LIMIT_HEADINGS = ("signal", "limit", "threshold", "without guard", "status", "with guard", "status")


def subtitle(drive: Drive) -> str:
    loop = drive.scenario.loop or Loop()
    return (
        f"{drive.controller} controller, {len(drive.cycles):,} cycles of {1000 * loop.step:.6g} ms, "
        f"{loop.step * loop.steps:.6g} s horizon"
    ) + (f", {1000 * loop.delay:.6g} ms delay" if loop.delay else "")


def simulated(drive: Drive) -> list[str]:
    """How the simulated car differs from the model, if it does."""
    simulate, model = (drive.scenario.loop or Loop()).simulate, drive.monitored.scenario._model
    values = [f"{name} {model.parameters[name].value:.4g}" for name in drive.scenario._doubts.parameters]
    car = "a car drawn from the uncertainty" + (f" ({', '.join(values)})" if values else "")
    chances = {
        "sensor noise": simulate.sensor_noise,
        "preview error": simulate.preview_error,
        car: simulate.drawn_car,
    }
    found = [words for words, is_on in chances.items() if is_on]
    seed = f" (seed {simulate.seed})" if found else ""
    if simulate.damper_strength != 1:
        found.append(f"a damper at {100 * simulate.damper_strength:.4g}% of its strength")
    return [f"Simulated{seed}: {', '.join(found)}."] if found else []


def limit_rows(drive: Drive) -> list[tuple[str, ...]]:
    """Each threshold, then its worst bound and its status in either drive."""
    telling = _telling(drive)
    return [
        (
            alone.signal,
            alone.limit,
            with_unit(f"{alone.threshold:.12g}", alone.unit),
            *(_worst(alone), alone.status, _worst(watched), watched.status),
        )
        for alone, watched in zip(drive.unmonitored.limits, drive.monitored.limits, strict=True)
        if id(alone) in telling or id(watched) in telling
    ]


def _telling(drive: Drive) -> set[int]:
    results = drive.unmonitored, drive.monitored
    return {id(check) for result in results for check in telling_limits(result, result.limits)}


def limits_caption(drive: Drive) -> str:
    caption = "The worst bounds, from an audit of each drive as it happened."
    if (drive.scenario.loop or Loop()).simulate.drawn_car:
        caption += " They are those of the drawn car alone."
    if any(check.limit == "max_error" for check in drive.monitored.limits):
        caption += " Here max_error is held against the simulated car, not against a prediction."
    if len(limit_rows(drive)) < len(drive.monitored.limits):
        caption += f" {CLOSEST_CORNERS}"
    return caption


def _worst(check: LimitCheck) -> str:
    rounded = round_down if check.limit == "min" else round_up
    return rounded(check.worst) if math.isfinite(check.worst) else "none"


def event_rows(drive: Drive) -> list[tuple[str, ...]]:
    return [(f"{event.t:.9g}", event.action, event.message) for event in drive.events]


def counts(drive: Drive) -> dict[str, dict[str, int]]:
    verdicts = Counter(cycle.status for cycle in drive.cycles)
    actions = Counter(cycle.action for cycle in drive.cycles)
    return {"verdicts": {s: verdicts[s] for s in Status}, "actions": {a: actions[a] for a in Action}}


def check_seconds(drive: Drive) -> dict[str, float]:
    seconds = np.quantile([cycle.seconds for cycle in drive.cycles], [0.5, 0.99, 1]).tolist()
    return dict(zip(("median", "p99", "worst"), seconds, strict=True))


def facts(drive: Drive) -> Sequence[str]:
    lines = [
        f"{kind.capitalize()}: {', '.join(f'{count:,} {name}' for name, count in found.items() if count)}."
        for kind, found in counts(drive).items()
    ]
    times = ", ".join(f"{name} {1000 * seconds:.3g} ms" for name, seconds in check_seconds(drive).items())
    lines.append(f"Checks took, per cycle: {times}.")
    if late := drive._overruns:
        lines.append(
            f"Checks took longer than the cycle {drive._how_often(late)}. The simulated car waited for them, "
            "and a real one would not: use a longer step, fewer steps or a faster machine."
        )
    return lines


def worth_rows(drive: Drive) -> list[tuple[str, str]]:
    worth = drive.worth

    def of_cycles(count: int) -> str:
        return f"{count:,} of {worth.cycles:,}" + (f" ({count / worth.cycles:.1%})" if count else "")

    rows = [
        ("cycles in fallback", of_cycles(worth.in_fallback)),
        ("false alarms", of_cycles(worth.false_alarms)),
        ("crossings avoided", f"{worth.crossings_avoided:,}"),
        ("crossings caused", f"{worth.crossings_caused:,}"),
    ]
    if "body_acceleration" not in drive.monitored.signals:
        return rows
    alone, watched = (
        f"{rms:.3g} m/s^2" if math.isfinite(rms) else "not known"
        for rms in map(rms_acceleration, (drive.unmonitored, drive.monitored))
    )
    cost = f"{worth.comfort_cost:+.1%}: " if math.isfinite(worth.comfort_cost) else ""
    return [*rows, ("cost in comfort", f"{cost}RMS {alone} without, {watched} with")]


def worth_caption(drive: Drive) -> str:
    return (
        f"Estimated from the simulated cars. The first {len(drive.cycles) - drive.worth.cycles:,} cycles "
        "earn trust and are not counted. A false alarm is a cycle in fallback with no fault, while the car "
        "without the guard stayed short of every warning level."
    ) + (" Comfort is the body's acceleration." if drive.scenario._model.corners else "")


def drive_document(drive: Drive) -> dict[str, Any]:
    """The monitored drive's audit as `run` gives it, and more."""
    alone, watched = (
        result_document(result) | {"rms_body_acceleration": rms_acceleration(result)}
        for result in (drive.unmonitored, drive.monitored)
    )
    cycles = {
        "count": len(drive.cycles),
        **counts(drive),
        "overridden": sum(cycle.overridden for cycle in drive.cycles),
        "unproved": sum(not cycle.proved for cycle in drive.cycles),
        "faults": Counter(fault for cycle in drive.cycles for fault in cycle.faults),
        "filtered": sum(cycle.is_filtered for cycle in drive.cycles),
        "overruns": len(drive._overruns),
        "check_seconds": check_seconds(drive),
    }
    return watched | {
        "notes": [*simulated(drive), *drive._doings, *drive.monitored.notes],
        "controller": drive.controller,
        "cycles": cycles,
        "worth": drive.worth._asdict(),
        "events": [event._asdict() for event in drive.events],
        "unmonitored": alone,
    }
