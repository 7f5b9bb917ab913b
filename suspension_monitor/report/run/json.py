"""Results as strict JSON. What has no finite bound is null."""

from __future__ import annotations

import json
import math
from dataclasses import asdict
from typing import Any

from ..._readings import readings_json
from ...monitor.result import Result

FORMAT_VERSION = 1


def result_document(result: Result) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "status": result.status,
        "summary": result.summary,
        "reason": result.reason,
        "risk": result.risk and result.risk._asdict(),
        "method": result.method,
        "curve": result.curve,
        "t_span": result.scenario.t_span,
        "proved_until": result.proved_until,
        "steps": len(result.t) - 1,
        "signals": {name: asdict(bounds) for name, bounds in result.signals.items()},
        "unproved_estimates": {name: asdict(estimate) for name, estimate in result.estimates.items()},
        "limits": [asdict(check) for check in result.limits],
        "warnings": [asdict(check) for check in result.warnings],
        "ride": result.ride and asdict(result.ride),
        "notes": result.notes,
        "files": readings_json(result.scenario._readings),
    }


def strict_json(document: Any) -> str:
    return json.dumps(_finite(document), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
