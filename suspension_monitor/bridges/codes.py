"""Statuses and actions as numbers. Zero is the safe side, so a cleared state or frame grants nothing."""

from ..monitor.events import Action
from ..monitor.status import STATUSES

__all__ = ["ACTIONS", "STATUSES"]

ACTIONS = (Action.FALLBACK, Action.CAUTION, Action.NOMINAL)
