"""How the signals of a half or full car are grouped, so that thirty of them stay readable."""

from __future__ import annotations

from collections.abc import Sequence

from ...monitor.findings import LimitCheck
from ...monitor.result import Result
from ...monitor.status import Status
from ...vehicle.model import CORNER_SIGNALS

CLOSEST_CORNERS = "For a limit on several corners: those that are not ok, or else the closest."


def is_whole_car(result: Result) -> bool:
    return len(result.scenario._model.corners) > 1


def corner_names(result: Result) -> list[str]:
    return [corner.name.replace("_", " ") for corner in result.scenario._model.corners]


def at_each_corner(result: Result, quantity: str) -> list[str]:
    return [corner.named(quantity) for corner in result.scenario._model.corners]


def quantity_of(result: Result, name: str) -> str:
    """Such as "travel" for "travel_front_left". Any other signal is its own."""
    return next((each for each in CORNER_SIGNALS if name in at_each_corner(result, each)), name)


def breakable(result: Result, name: str) -> str:
    """With a space before its corner, where a narrow terminal can break the line."""
    quantity = quantity_of(result, name)
    return name.replace(f"{quantity}_", f"{quantity} ", 1)


def body_signals(result: Result) -> list[str]:
    return [name for name in result.signals if quantity_of(result, name) == name]


def shared_limit(result: Result, check: LimitCheck) -> tuple[object, ...]:
    """The same for each corner of a limit."""
    return quantity_of(result, check.signal), check.limit, check.threshold, check.during


def telling_limits(result: Result, checks: Sequence[LimitCheck]) -> list[LimitCheck]:
    """Of a limit that several corners share: each corner that is not ok, or else the closest one."""
    if not is_whole_car(result):
        return list(checks)
    groups: dict[tuple[object, ...], list[LimitCheck]] = {}
    for check in checks:
        groups.setdefault(shared_limit(result, check), []).append(check)
    kept = {
        id(check)
        for group in groups.values()
        for check in [c for c in group if c.status != Status.OK] or [min(group, key=lambda c: c.margin)]
    }
    return [check for check in checks if id(check) in kept]
