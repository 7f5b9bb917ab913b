"""A sweep as rows and sentences, for the terminal and the report alike."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from decimal import Decimal

from ..._format import instant, round_down, round_up
from ...monitor.status import Status
from ...studies.cases import Case, CaseLimit
from ...studies.sweep import SweepResult
from ...studies.values import Interval, Values

_LISTED = 6
LIMIT_HEADINGS = ("signal", "limit", "unit", "threshold", "worst bound", "used", "first at (s)", "status")


def percent(share: float | None) -> str:
    """Rounded up, like the bound behind it."""
    if share is None or not math.isfinite(100 * share):
        return "none"
    if 0 < share < 0.001:
        return "<0.1%"
    return f"{float(Decimal(round_up(share, 3)).scaleb(2)):.6g}%"


def what_ran(result: SweepResult) -> str:
    count, seed = len(result.cases), result._plan.seed
    cases = f"{count:,} case{'' if count == 1 else 's'}"
    return f"a grid of {cases}" if seed is None else f"a random sample of {cases} (seed {seed})"


def varied(result: SweepResult) -> list[str]:
    return [f"{key}: {_values(axis)}" for key, axis in result._plan.axes.items()]


def _values(axis: Values) -> str:
    if isinstance(axis, Interval):
        return f"anywhere from {axis.low:.12g} to {axis.high:.12g} {axis.unit}".rstrip()
    if len(axis) <= _LISTED:
        return ", ".join(map(str, axis))
    return f"{axis[0]}, {axis[1]}, ..., {axis[-1]} ({len(axis):,} values)"


def tally(result: SweepResult) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in result.counts.items() if count)


def worst_sentence(result: SweepResult) -> str:
    worst = result.worst
    status, _, claim = worst.summary.partition(": ")
    risk = status.removeprefix(worst.status)  # such as " at a risk of 1%"
    return f"Worst is case {worst.number} ({worst._settings}){risk}: {claim}"


def worst_cases(result: SweepResult, most: int) -> tuple[list[str], list[list[str]]]:
    """Headings and rows, the worst case first."""
    rows = []
    for case in heapq.nlargest(most, result.cases, key=lambda case: case._severity):
        closest = next((f"{c.signal} {c.limit}" for c in case.limits if c.usage == case.usage), "")
        values = map(str, case.values.values())
        rows.append([str(case.number), *values, closest, percent(case.usage), case.status])
    keys = list(result._plan.axes)
    short = [key.rpartition(".")[2] for key in keys]
    names = [name if short.count(name) == 1 else key for name, key in zip(short, keys, strict=True)]
    return ["case", *names, "tightest limit", "used", "status"], rows


def without_proof(result: SweepResult, most: int) -> list[str]:
    """Why the first few such cases have none, other than the worst, which has its own sentence."""
    found: list[Case] = []
    for case in result.cases if result.counts[Status.UNKNOWN] else ():
        if case.status == Status.UNKNOWN and case.number != result.worst.number and len(found) < most:
            found.append(case)
    return [f"Case {case.number} ({case._settings}) is {case.summary}" for case in found]


def limit_row(limit: CaseLimit) -> Sequence[str]:
    worst = (round_down if limit.limit == "min" else round_up)(limit.worst)
    return (
        limit.signal,
        limit.limit,
        limit.unit,
        f"{limit.threshold:.12g}",
        worst if math.isfinite(limit.worst) else "none",
        percent(limit.usage),
        "" if limit.time is None else instant(limit.time),
        limit.status,
    )
