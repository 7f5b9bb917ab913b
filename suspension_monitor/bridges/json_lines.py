"""The monitor over a stream: one JSON request a line in, one answer a line out."""

from __future__ import annotations

import json
import math
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import asdict
from typing import Any, BinaryIO, NamedTuple

from .._errors import InputError
from ..estimation.signals.formulas import MAX_TIME
from ..loop.decision import Decision
from ..loop.guard import Guard
from ..monitor.events import Action
from ..monitor.live import Monitor
from ..monitor.status import Status
from ..monitor.supervisor import Supervisor
from ..monitor.verdict import Verdict

FORMAT_VERSION = 1
MAX_LINE_BYTES = 16_000_000
_OWN_KEYS = (
    "t",
    "state",
    "prediction",
    "lag_state",
    "inputs",
    "id",
    "age",
    "trial",
    "reset",
    "format_version",
)
_FILTER_KEYS = ("speed", "readings")


class MonitorDesk(NamedTuple):
    """Answers with a verdict and an action."""

    monitor: Monitor
    supervisor: Supervisor

    def filters(self, request: dict[str, Any]) -> bool:
        return False

    def answer(self, request: dict[str, Any], plans: dict[str, Any], began: float) -> dict[str, Any]:
        monitor, supervisor, action = self.monitor, self.supervisor, None
        with monitor._trial() if _is_trial(request) else nullcontext():
            if request.get("reset"):
                monitor.reset()
            verdict = monitor.check(request["t"], request["state"], inputs=plans, **_optional(request))
        if not _is_trial(request):
            if request.get("reset"):
                supervisor.reset()
            action = supervisor.update(verdict, elapsed=time.perf_counter() - began, age=request.get("age"))
        return _answer(request, action, verdict, verdict.reason)

    def refuse(self, request: dict[str, Any], reason: str) -> dict[str, Any]:
        return _answer(request, None if _is_trial(request) else self.supervisor.update(None), None, reason)


class GuardDesk(NamedTuple):
    """Answers with the plan to apply as well. A trial gets what a real request would have got."""

    guard: Guard

    def filters(self, request: dict[str, Any]) -> bool:
        """Under roughness, every request but one with a prediction, or with a whole plan for a command."""
        nested = request.get("inputs")
        given = (nested if isinstance(nested, dict) else {}) | request
        has_plan = any(
            isinstance(given.get(key), list) and len(given[key]) > 1 for key in self.guard._commands.keys
        )
        return bool(self.guard._loop.roughness) and not (has_plan or "prediction" in request)

    def answer(self, request: dict[str, Any], plans: dict[str, Any], began: float) -> dict[str, Any]:
        guard = self._for(request)
        if request.get("reset"):
            guard.reset()
        age = request.get("age")
        if self.filters(request):
            given = {key: request.get(key) for key in (*_FILTER_KEYS, "state", "lag_state")}
            decision = guard.filter(request["t"], inputs=plans, age=age, **given)
        else:
            decision = guard.step(request["t"], request["state"], inputs=plans, age=age, **_optional(request))
        return _decided(request, decision, decision.verdict.reason)

    def refuse(self, request: dict[str, Any], reason: str) -> dict[str, Any]:
        """The car needs a plan all the same."""
        guard = self._for(request)
        t = request.get("t", math.nan)
        return _decided(
            request, guard.filter(t, state=()) if guard._loop.roughness else guard.step(t, ()), reason
        )

    def _for(self, request: dict[str, Any]) -> Guard:
        return self.guard._fork() if _is_trial(request) else self.guard


def answers(source: BinaryIO, desk: MonitorDesk | GuardDesk) -> Iterator[dict[str, Any]]:
    """Exactly one answer for each line, whatever it holds, so that a client never falls out of step."""
    while line := source.readline(MAX_LINE_BYTES + 1):
        began, request = time.perf_counter(), dict[str, Any]()
        try:
            if len(line) > MAX_LINE_BYTES:
                while line and not line.endswith(b"\n"):
                    line = source.readline(MAX_LINE_BYTES)
                raise InputError(f"the line is longer than {MAX_LINE_BYTES:,} bytes. Shorten the horizon.")
            request, repeated = _parsed(line)
            _refuse_repeats(repeated)
            plans = _plans(request, desk.filters(request))
        except InputError as error:
            yield desk.refuse(request, str(error))
        else:
            yield desk.answer(request, plans, began)


def _optional(request: dict[str, Any]) -> dict[str, Any]:
    return {key: request.get(key) for key in ("prediction", "lag_state")}


def _is_trial(request: dict[str, Any]) -> bool:
    return request.get("trial") is True


def _parsed(line: bytes) -> tuple[dict[str, Any], list[str]]:
    """The request, and the keys that it repeats. Those are left out: neither value can be trusted."""
    repeated: list[str] = []

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        counts = Counter(key for key, _ in pairs)
        repeated.extend(key for key, count in counts.items() if count > 1)
        return {key: value for key, value in pairs if counts[key] == 1}

    if b"\0" in line:
        raise InputError("the line holds zero bytes, as UTF-16 does. Send UTF-8.")
    try:
        request = json.loads(line.decode("utf-8-sig"), object_pairs_hook=without_repeats)
    except UnicodeDecodeError:
        raise InputError("the line is not UTF-8 text. Send UTF-8.") from None
    except (ValueError, RecursionError) as error:
        cause = f"{error.msg} at character {error.pos + 1}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(
            f"the line is not valid JSON: {cause or 'too long or too deep'}. Send one object a line."
        ) from None
    if not isinstance(request, dict):
        raise InputError('expected a JSON object, such as {"t": 0, "state": [0, 0, 0, 0]}.')
    return request, repeated


def _refuse_repeats(keys: list[str]) -> None:
    if keys:
        raise InputError("is given twice. Give it once.", keys[0][:40])


def _plans(request: dict[str, Any], is_for_filter: bool) -> dict[str, Any]:
    """Checks the request's own keys. Any other key names an input, which the monitor checks."""
    if request.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"this release reads version {FORMAT_VERSION} only.", "format_version")
    for key in ("t",) if is_for_filter else ("t", "state"):
        if key not in request:
            raise InputError("is missing. Add it.", key)
    for key in ("trial", "reset"):
        if not isinstance(request.get(key, False), bool):
            raise InputError("expected true or false.", key)
    if isinstance(request.get("id"), list | dict):
        raise InputError("expected a number or a string.", "id")
    if not isinstance(nested := request.get("inputs", {}), dict):
        raise InputError("expected an object that holds plans by name.", "inputs")
    lags = request.get("lag_state", {})
    if not isinstance(lags, dict) or any(_holds_boolean([each]) for each in lags.values()):
        raise InputError('expected an object of numbers, such as {"setting": [0.7, 0.8]}.', "lag_state")
    own = (*_OWN_KEYS, *_FILTER_KEYS) if is_for_filter else _OWN_KEYS
    beside = {key: value for key, value in request.items() if key not in own}
    _refuse_repeats([key for key in beside if key in nested])
    plans = nested | beside
    for key, value in [*plans.items(), *request.items()]:
        # Encoders write NaN as null, and Python would read true as 1. Neither may pass for data.
        if (value is None and key in (*plans, "prediction")) or _holds_boolean(value):
            raise InputError(
                "expected numbers, not null, true or false. Correct it or leave it out.", key[:40]
            )
    return plans


def _holds_boolean(value: Any) -> bool:
    if not isinstance(value, list):
        return False
    rows = [row for row in value if isinstance(row, list)]
    return any(bool in map(type, row) for row in [value, *rows])


def _answer(
    request: dict[str, Any], action: Action | None, verdict: Verdict | None, reason: str | None
) -> dict[str, Any]:
    name, t = request.get("id"), request.get("t", "")
    return {
        "format_version": FORMAT_VERSION,
        "id": None if isinstance(name, list | dict) else name,
        "t": float(t) if type(t) in (int, float) and abs(t) <= MAX_TIME else None,
        "status": verdict.status if verdict else Status.UNKNOWN,
        "action": action,
        "time_to_violation": verdict.time_to_violation if verdict else None,
        "trusted_horizon": verdict.trusted_horizon if verdict else 0.0,
        "reason": reason,
        "risk": _risk(verdict),
        "limits": [
            {key: getattr(check, key) for key in ("signal", "limit", "status", "worst", "margin")}
            for check in (verdict.limits if verdict else ())
        ],
        "warnings": [asdict(check) for check in (verdict.warnings if verdict else ())],
    }


def _risk(verdict: Verdict | None) -> dict[str, Any] | None:
    return verdict.risk._asdict() if verdict and verdict.risk else None


def _decided(request: dict[str, Any], decision: Decision, reason: str | None) -> dict[str, Any]:
    return _answer(request, None if _is_trial(request) else decision.action, decision.verdict, reason) | {
        "plans": {name: plan.tolist() for name, plan in decision.plans.items()},
        "source": decision.source,
        "proved": decision.proved,
        "applied_risk": _risk(decision.applied),
        "lasts": decision.lasts,
        "faults": list(decision.faults),
        "fault_reason": decision.reason,
    }
