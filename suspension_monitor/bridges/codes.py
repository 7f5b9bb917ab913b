"""Statuses and actions as numbers. Zero is the safe side, so a cleared state or frame grants nothing."""

from ..monitor.events import Action
from ..monitor.status import STATUSES
from ..monitor.verdict import Verdict

__all__ = ["ACTIONS", "STATUSES", "basis_of"]

ACTIONS = (Action.FALLBACK, Action.CAUTION, Action.NOMINAL)


def basis_of(verdict: Verdict) -> int:
    """0 for the worst case, 1 for a proved risk, and 2 for a calibrated one."""
    if verdict.risk is None:
        return 0
    return 1 if verdict.risk.is_proved else 2
