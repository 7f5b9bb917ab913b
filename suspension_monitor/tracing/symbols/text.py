"""Symbols as text. That text is not what numbers would give, so it may be printed but not read."""

from __future__ import annotations

import sys
from types import FrameType

from ..refusals import OBJECTIONS
from ..user_code.bytecode import running
from ..user_code.places import current_place, users_frames
from ..user_code.text_flow import call_site, receiving_call


def as_text(name: str) -> str:
    """It counts against the run until the call that gets it turns out to be one that only prints."""
    frames = list(users_frames(sys._getframe()))
    if frames and (objections := OBJECTIONS.get(None)):
        objections.texts.setdefault(receiving_call(frames), current_place())
    return f"<{name}>"


def mark_printed(caller: FrameType) -> None:
    """The call that this frame is making drops its arguments."""
    if objections := OBJECTIONS.get(None):
        objections.texts.pop(call_site(caller), None)


def is_formatting(caller: FrameType) -> bool:
    """Whether the frame wants a plain number for `"%f" % t`, the only % that asks for one."""
    step = running(caller)
    return step.opname == "BINARY_OP" and step.argrepr in ("%", "%=")


class Unreadable:
    """What has no text of its own."""

    def __repr__(self) -> str:
        return as_text(type(self).__name__.lower())

    def __format__(self, specification: str) -> str:
        return repr(self)
