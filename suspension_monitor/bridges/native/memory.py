"""The kernel's arguments, laid out in one block of 64-bit words. Nothing here knows what they mean."""

from __future__ import annotations

import bisect
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._arrays import Floats
from ...estimation.arithmetic.room import LINE

WORD = 8  # bytes
_LONGEST_GAP = 4  # zeros that cost no more than a new run


def leaves(value: Any) -> Iterator[Any]:
    """The arrays and numbers in nested tuples, in order."""
    if isinstance(value, tuple):
        for part in value:
            yield from leaves(part)
    elif value is not None:
        yield value


class Block:
    """Arrays that share memory in Python share it here. Any other starts on a cache line."""

    def __init__(self, arguments: tuple[Any, ...], room: Floats) -> None:
        self._leaves, self._room = list(leaves(arguments)), room
        self._arrays = [leaf for leaf in self._leaves if isinstance(leaf, np.ndarray) and leaf.size]
        if not all(array.flags.c_contiguous for array in self._arrays):
            raise TypeError("the kernel's arrays must be contiguous")
        self._starts: list[int] = []  # the address of each region in Python ...
        self._offsets: list[int] = []  # ... and its first byte in the block
        end = used = 0
        for array in sorted(self._arrays, key=_address):
            if _address(array) >= end:
                self._starts.append(_address(array))
                self._offsets.append(used)
            end = max(end, _address(array) + array.nbytes)
            used = self._offsets[-1] + _whole_lines(end - self._starts[-1])
        self.words = used // WORD

    def place(self, view: np.ndarray) -> int:
        """The word at which an argument's array begins, or a view of one."""
        return self._offset(view) // WORD

    def table(self) -> list[int]:
        """What the entry reads: each array's first byte and its shape, and each number's bits."""
        table: list[int] = []
        for leaf in self._leaves:
            if isinstance(leaf, np.ndarray):
                table += [self._offset(leaf), *leaf.shape]
            else:
                bits = np.float64(leaf).view(np.int64) if isinstance(leaf, float) else leaf
                table.append(int(bits) % 2**64)
        return table

    def image(self) -> list[tuple[int, list[int]]]:
        """The first word and the contents of each run that is not zero. The room is empty."""
        content = np.zeros(self.words * WORD, np.uint8)
        for array in self._arrays:
            if array is not self._room:
                first = self._offset(array)
                content[first : first + array.nbytes] = array.reshape(-1).view(np.uint8)
        content.view(np.float64)[self.place(self._room)] = LINE
        words = content.view(np.uint64)
        used = np.flatnonzero(words)
        runs = np.split(used, np.flatnonzero(np.diff(used) > _LONGEST_GAP) + 1)
        return [(int(run[0]), words[run[0] : run[-1] + 1].tolist()) for run in runs]

    def _offset(self, view: np.ndarray) -> int:
        if not view.size:
            return 0
        if not any(0 <= _address(view) - _address(array) < array.nbytes for array in self._arrays):
            raise LookupError("this array is not among the kernel's arguments")
        region = bisect.bisect_right(self._starts, _address(view)) - 1
        return self._offsets[region] + _address(view) - self._starts[region]


def _address(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]


def _whole_lines(size: int) -> int:
    return -(-size // (LINE * WORD)) * LINE * WORD
