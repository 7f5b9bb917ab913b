"""A copy of a function's code in which `is` asks the tracer. Python gives an object no say in it."""

from __future__ import annotations

import dis
import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from types import CodeType
from typing import Any

from .bytecode import instructions

_JUMPS = frozenset(dis.hasjrel)
_WORD = 2  # bytes of one instruction, or of one entry of its cache
_LONGEST_LINE_ENTRY = 8  # words
# The first byte of an entry in a line table, less its length.
_LINE_ONLY = 0xE8
_NO_LINE = 0xF8


@dataclass(frozen=True)
class _Probe:
    """It is called by a subscript, whose instructions vary least among Python's versions."""

    function: Callable[[Any], Any]

    def __getitem__(self, value: Any) -> Any:
        return self.function(value)


@dataclass
class _Block:
    """One instruction of the original: `lead` goes in front of it, and `cache` behind it."""

    step: dis.Instruction
    start: int  # in the original, with any prefix that extends its argument
    lead: bytes
    cache: bytes
    argument: int

    def encoded(self) -> bytes:
        if self.step.opname == "IS_OP":
            return self.lead
        return self.lead + _encoded(self.step.opname, self.argument) + self.cache


def probed(
    code: CodeType, identical: Callable[[Any, Any], bool], before_none_test: Callable[[Any], Any] | None
) -> CodeType:
    """`a is b` becomes identical(a, b). A value on which the code jumps if it is None goes through the other
    function first.
    """
    return _probed(code, code.co_filename, identical, before_none_test)


@functools.lru_cache(maxsize=1024)
def _probed(
    code: CodeType,
    file: str,  # code objects from two files can be equal
    identical: Callable[[Any, Any], bool],
    before_none_test: Callable[[Any], Any] | None,
) -> CodeType:
    constants = [
        probed(item, identical, before_none_test) if isinstance(item, CodeType) else item
        for item in code.co_consts
    ]

    def through(function: Callable[[Any], Any]) -> bytes:
        """Replaces the top of the stack by the function's value for it."""
        constants.append(_Probe(function))
        return _encoded("LOAD_CONST", len(constants) - 1) + _encoded("SWAP", 2) + _subscript()

    def lead(step: dis.Instruction) -> bytes:
        if step.opname == "IS_OP":
            is_negated = bool(step.arg)
            return _encoded("BUILD_TUPLE", 2) + through(lambda pair: identical(*pair) != is_negated)
        if before_none_test and step.opcode in _JUMPS and step.opname.endswith("_NONE"):
            return through(before_none_test)
        return b""

    blocks = list(_blocks(code, lead))
    if not any(block.lead for block in blocks):
        return code.replace(co_consts=tuple(constants))
    moved = _laid_out(blocks, len(code.co_code))
    return code.replace(
        co_code=b"".join(block.encoded() for block in blocks),
        co_consts=tuple(constants),
        co_stacksize=code.co_stacksize + 1,
        co_linetable=b"".join(_line_table(blocks, code.co_firstlineno)),
        co_exceptiontable=b"".join(_exception_table(code.co_exceptiontable, moved)),
    )


def _blocks(code: CodeType, lead: Callable[[dis.Instruction], bytes]) -> Iterator[_Block]:
    steps = instructions(code)
    ends = [*(step.offset for step in steps[1:]), len(code.co_code)]
    start = 0
    for step, end in zip(steps, ends, strict=True):
        if step.opname != "EXTENDED_ARG":
            yield _Block(step, start, lead(step), code.co_code[step.offset + _WORD : end], step.arg or 0)
            start = end


def _laid_out(blocks: list[_Block], length: int) -> dict[int, int]:
    """Corrects each jump, and says where each old offset now is. A jump that grows may stretch others."""
    starts = [*(block.start for block in blocks), length]
    while True:
        offsets = list(accumulate((len(block.encoded()) for block in blocks), initial=0))
        moved = dict(zip(starts, offsets, strict=True))
        is_settled = True
        for block, old_end, new_end in zip(blocks, starts[1:], offsets[1:], strict=True):
            step = block.step
            if step.opcode in _JUMPS:
                stretch = abs(moved[step.argval] - new_end) - abs(step.argval - old_end)
                argument = (step.arg or 0) + stretch // _WORD
                is_settled &= argument == block.argument
                block.argument = argument
        if is_settled:
            return moved


def _encoded(name: str, argument: int) -> bytes:
    prefix = _encoded("EXTENDED_ARG", argument >> 8) if argument >> 8 else b""
    return prefix + bytes([dis.opmap[name], argument & 0xFF])


@functools.cache
def _subscript() -> bytes:
    """This Python's instruction for a[b], with its cache."""
    code = compile("a[b]", "", "eval")
    *_, subscript, end = instructions(code)
    return code.co_code[subscript.offset : end.offset]


def _line_table(blocks: list[_Block], line: int) -> Iterator[bytes]:
    """In the format of CPython's Objects/locations.md, without columns."""
    for block in blocks:
        own = block.step.positions.lineno if block.step.positions else None
        for left in range(len(block.encoded()) // _WORD, 0, -_LONGEST_LINE_ENTRY):
            length = min(left, _LONGEST_LINE_ENTRY) - 1
            if own is None:
                yield bytes([_NO_LINE | length])
                continue
            change = 2 * abs(own - line) + (own < line)
            yield bytes([_LINE_ONLY | length, *_continued(_sextets(change))])
            line = own


def _exception_table(table: bytes, moved: dict[int, int]) -> Iterator[bytes]:
    """In the format of CPython's Objects/exception_handling_notes.txt."""
    numbers = [0]
    for byte in table:
        numbers[-1] = numbers[-1] << 6 | byte & 63
        if not byte & 64:
            numbers.append(0)
    for first in range(0, len(numbers) - 1, 4):
        start, size, handler, depth = numbers[first : first + 4]
        begins, ends, jumps_to = (moved[_WORD * words] // _WORD for words in (start, start + size, handler))
        fields = (begins, ends - begins, jumps_to, depth)
        head, *rest = (byte for number in fields for byte in _continued(_sextets(number)[::-1]))
        yield bytes([head | 128, *rest])


def _sextets(number: int) -> list[int]:
    """Its bits in groups of six, the lowest first."""
    return [number >> shift & 63 for shift in range(0, max(number.bit_length(), 1), 6)]


def _continued(sextets: list[int]) -> list[int]:
    return [*(sextet | 64 for sextet in sextets[:-1]), sextets[-1]]
