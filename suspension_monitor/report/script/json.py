"""A script's audits as JSON."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from ...bridges.scripts.audits import Audit, ScriptAudit
from ...monitor.result import Result
from ..run.json import FORMAT_VERSION, result_document


def script_document(audits: ScriptAudit, with_equations: bool = False) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "status": audits.status,
        "summary": audits.summary,
        "reason": audits.reason,
        "audits": [_audit_document(audit, with_equations) for audit in audits.audits],
    }


def _audit_document(audit: Audit, with_equations: bool) -> dict[str, Any]:
    return {
        "file": audit.file,
        "line": audit.line,
        "function": audit.function,
        "calls": audit.calls,
        "counts": dict(audit.counts),
        **(_in_scripts_time(audit.result) if audit.result else _without_result(audit)),
        "signals": {name: asdict(bounds) for name, bounds in audit.signals.items()},
        **({"equations": audit.equations} if with_equations else {}),
    }


def _in_scripts_time(result: Result) -> dict[str, Any]:
    """A backward solve is proved over -t."""
    document = result_document(result)
    if result._clock < 0:
        document["t_span"] = [0.0 - time for time in document["t_span"]]
        document["proved_until"] = 0.0 - document["proved_until"]
        for check in (*document["limits"], *document["warnings"]):
            check["time"] = None if check["time"] is None else 0.0 - check["time"]
    return document


def _without_result(audit: Audit) -> dict[str, Any]:
    """The keys of a result, so that a reader needs no second case."""
    return {
        "format_version": FORMAT_VERSION,
        "status": audit.status,
        "summary": f"{audit.status}: {audit.reason}",
        "reason": audit.reason,
        **dict.fromkeys(["method", "curve", "t_span", "proved_until", "steps", "risk", "ride"]),
        "unproved_estimates": {},
        **{key: [] for key in ("limits", "warnings", "notes", "files")},
    }
