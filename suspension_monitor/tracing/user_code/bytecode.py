"""What a function's bytecode says that it does. An instruction that is not known here proves nothing."""

from __future__ import annotations

import dis
import functools
import types
from bisect import bisect_right
from itertools import pairwise

from .places import last_users_link

_PREFIXES = ("EXTENDED_ARG", "PRECALL")
_CALLS = ("CALL", "CALL_KW", "CALL_FUNCTION_EX")


@functools.lru_cache(maxsize=1024)
def instructions(code: types.CodeType) -> tuple[dis.Instruction, ...]:
    return tuple(dis.get_instructions(code))


def position(code: types.CodeType, offset: int) -> int:
    """The number of the instruction that a frame is at, given its `f_lasti`."""
    steps = instructions(code)
    number = bisect_right(steps, offset, key=lambda step: step.offset) - 1
    while steps[number].opname in _PREFIXES:
        number += 1
    return number


def is_call(step: dis.Instruction) -> bool:
    return step.opname in _CALLS


def running(frame: types.FrameType) -> dis.Instruction:
    return instructions(frame.f_code)[position(frame.f_code, frame.f_lasti)]


def last_users_step(error: BaseException) -> dis.Instruction | None:
    """The instruction of the user's code at which, or below which, the error arose."""
    if (link := last_users_link(error)) is None:
        return None
    code = link.tb_frame.f_code
    return instructions(code)[position(code, link.tb_lasti)]


def is_raised_by_user(error: BaseException) -> bool:
    """Whether a `raise` or an `assert` of the user's own began it."""
    step = last_users_step(error)
    return step is not None and step.opname == "RAISE_VARARGS"


@functools.lru_cache(maxsize=1024)
def tests_identity(code: types.CodeType) -> bool:
    """Whether it has an `is` other than `is None`."""
    return any(
        step.opname == "IS_OP" and (step.is_jump_target or (last.opname, last.argval) != ("LOAD_CONST", None))
        for last, step in pairwise(instructions(code))
    )


def loads_global(code: types.CodeType, names: tuple[str, ...]) -> bool:
    return any(
        step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in names for step in instructions(code)
    )


@functools.lru_cache(maxsize=1024)
def names_and_stores(code: types.CodeType) -> tuple[frozenset[str], frozenset[tuple[bool, str]]]:
    """The global names that the code uses, and the names that it assigns: whether global, and which."""
    names = set(code.co_names)
    stores = {
        (step.opname == "STORE_GLOBAL", step.argval)
        for step in dis.get_instructions(code)
        if step.opname in ("STORE_GLOBAL", "STORE_DEREF")
    }
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            more = names_and_stores(inner)
            names, stores = names | more[0], stores | more[1]
    return frozenset(names), frozenset(store for store in stores if store[0] or store[1] in code.co_freevars)
