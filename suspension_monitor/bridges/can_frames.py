"""Verdicts as CAN frames, laid out in verdict.dbc."""

from __future__ import annotations

import math
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from .._errors import InputError
from .._spec import Spec
from ..monitor.events import Action
from ..monitor.status import Status
from ..monitor.verdict import Verdict
from .codes import ACTIONS, STATUSES, basis_of

_NO_VIOLATION, _LONGEST, _LAST_LIMIT = 0xFFFF, 0xFFFE, 0xFF
_LAST_STANDARD_ID = 0x7FF


class _Settings(Spec):
    frame_id: Annotated[int, Field(ge=0, lt=2**29, strict=True)] | None


class CanPublisher:
    """Sends a frame for each verdict. It needs the extra `can`; `DBC` is the path of its DBC file.

    Args:
        bus: Any bus of python-can.
        frame_id: Give each monitor on a bus its own. Default: 0x320.

    Example:
        >>> import can
        >>> with can.Bus("example", interface="virtual") as bus:
        ...     sm.CanPublisher(bus).publish(None, sm.Action.FALLBACK)
        True
    """

    DBC = Path(__file__).with_name("verdict.dbc")

    def __init__(self, bus: Any, *, frame_id: int | None = None) -> None:
        try:
            import can
            import cantools
        except ImportError:
            raise InputError("CAN frames need an extra: pip install 'suspension-monitor[can]'.") from None
        if not callable(getattr(bus, "send", None)):
            raise InputError(f"expected a can.Bus, got {repr(bus)[:60]}.", "bus")
        database: Any = cantools.database.load_file(self.DBC)
        self._bus, self._can, self._layout, self._alive = bus, can, database.messages[0], 0
        chosen = _Settings(frame_id=frame_id).frame_id
        self._id: int = self._layout.frame_id if chosen is None else chosen

    def publish(self, verdict: Verdict | None, action: Action) -> bool:
        """Send without waiting. False if the bus refused; the receiver then sees a gap in the counter."""
        signals = _signals(verdict, action) | {"AliveCounter": self._alive, "Crc": 0}
        self._alive = (self._alive + 1) % 16
        data = self._layout.encode(signals)[1:]
        frame = self._can.Message(
            arbitration_id=self._id,
            is_extended_id=self._id > _LAST_STANDARD_ID,
            data=bytes([crc8(data)]) + data,
        )
        try:
            self._bus.send(frame, timeout=0)
        except (self._can.CanError, OSError):
            return False
        return True


def _signals(verdict: Verdict | None, action: Action) -> dict[str, int]:
    signals = dict.fromkeys(
        ["Status", "Action", "TimeToViolation", "TrustedHorizon", "Limit", "Confirmed", "Basis"], 0
    )
    if not isinstance(verdict, Verdict):
        return signals
    signals["Status"] = STATUSES.index(verdict.status)
    signals["Basis"] = basis_of(verdict)
    signals["TrustedHorizon"] = _milliseconds(verdict.trusted_horizon)
    if verdict.status in (Status.OK, Status.WARNING):
        signals["TimeToViolation"] = _NO_VIOLATION
        signals["Action"] = ACTIONS.index(action) if action in ACTIONS else 0
    elif verdict.status == Status.CRITICAL:
        signals["TimeToViolation"] = _milliseconds(verdict.time_to_violation or 0.0)
    for first in verdict.warnings[:1]:
        signals["Limit"] = min(verdict.limits.index(first) + 1, _LAST_LIMIT)
        signals["Confirmed"] = int(first.confirmed)
    return signals


def _milliseconds(seconds: float) -> int:
    """Never more than the time given: the product is exact, and rounded down."""
    return min(math.floor(Fraction(min(seconds, _LONGEST)) * 1000), _LONGEST) if seconds > 0 else 0


def crc8(data: bytes) -> int:
    """CRC-8/SAE-J1850."""
    crc = 0xFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (0x1D if crc & 0x80 else 0)) & 0xFF
    return crc ^ 0xFF
