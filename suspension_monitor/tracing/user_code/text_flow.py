"""Where a text that the running code has just made will go."""

from __future__ import annotations

import dis
from collections.abc import Iterable
from types import CodeType, FrameType

from .bytecode import instructions, is_call, position

CallSite = tuple[CodeType, int]  # the number of a call among the code's instructions

# These make a longer text, or a collection that holds it, and decide nothing.
_JOINING = ("BUILD_STRING", "BUILD_TUPLE", "BUILD_LIST", "FORMAT_", "CONVERT_VALUE")
_JOINING_OPERATORS = ("+", "%")
# These leave what is on the stack alone.
_LOADING = ("LOAD_CONST", "LOAD_SMALL_INT", "LOAD_FAST", "LOAD_GLOBAL", "LOAD_DEREF", "LOAD_NAME")
_PASSING = (*_LOADING, "PUSH_NULL", "KW_NAMES", "PRECALL", "NOP", "NOT_TAKEN", "JUMP_FORWARD")
_ONLY_TAKING = ("POP_", "JUMP_IF_")
_SHUFFLING = ("COPY", "SWAP")


def call_site(frame: FrameType) -> CallSite:
    return frame.f_code, position(frame.f_code, frame.f_lasti)


def receiving_call(frames: Iterable[FrameType]) -> CallSite | None:
    """The call that gets the text as an argument, if nothing else can read it. `frames` run outwards."""
    for frame in frames:
        code, made_at = call_site(frame)
        taken_at = _taker(code, made_at)
        if taken_at is None:
            return None
        taker = instructions(code)[taken_at]
        if taker.opname != "RETURN_VALUE":
            return (code, taken_at) if is_call(taker) else None
    return None


def _taker(code: CodeType, number: int) -> int | None:
    """The first instruction after this one that does more with its result than to join it to other text."""
    steps = instructions(code)
    above = 0  # entries of the stack that lie on the text
    while True:
        last = steps[number]
        number = position(code, last.argval) if last.opname == "JUMP_FORWARD" else number + 1
        step = steps[number]
        if step.opname == "EXTENDED_ARG":
            continue
        if step.opname in _SHUFFLING and step.argval > above:
            return None
        is_on_top = above == 0
        # A conditional expression leaves one value whichever way it goes, so one way will do.
        above += dis.stack_effect(step.opcode, step.arg, jump=False)
        results = 0 if step.opname == "STORE_FAST" or step.opname.startswith(_ONLY_TAKING) else 1
        if step.opname.startswith(_PASSING) or (not is_on_top and above >= results):
            continue
        if step.opname == "STORE_FAST" and (read_at := _only_reader(code, step.argval, number)):
            number = read_at
            above = _names(steps[read_at])[::-1].index(step.argval)
        elif step.opname.startswith(_JOINING) or _is_joining_operator(step):
            above = 0
        else:
            return number


def _is_joining_operator(step: dis.Instruction) -> bool:
    return step.opname == "BINARY_OP" and step.argrepr in _JOINING_OPERATORS


def _only_reader(code: CodeType, name: str, stored_at: int) -> int | None:
    """The one instruction that reads a local variable, if that is a plain load further on."""
    if not {"locals", "vars", "eval", "exec"}.isdisjoint(code.co_names):
        return None
    steps = instructions(code)
    readers = [
        number
        for number, step in enumerate(steps)
        if "LOAD_FAST" in step.opname
        for loaded in _names(step)
        if loaded == name
    ]
    is_plain = len(readers) == 1 and readers[0] > stored_at and steps[readers[0]].opname.startswith("LOAD_")
    return readers[0] if is_plain else None


def _names(step: dis.Instruction) -> tuple[str, ...]:
    """From Python 3.13 on, one instruction may load two variables."""
    return step.argval if type(step.argval) is tuple else (step.argval,)
