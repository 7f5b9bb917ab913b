"""The kernels' arguments, laid out in one block of 64-bit words. Nothing here knows what they mean."""

from __future__ import annotations

import bisect
from typing import Any

import numpy as np

from ..._arrays import Floats, leaves
from ...estimation.arithmetic.arena import LINE

WORD = 8  # bytes
_LONGEST_GAP = 4  # zeros that cost no more than a new run


class Block:
    """Arrays that share memory in Python share it here. Any other starts on a cache line.

    They stand in the order of the arguments, so the same export has the same block wherever Python put them.
    """

    def __init__(self, arguments: tuple[Any, ...], arena: Floats) -> None:
        self._arena = arena
        self._arrays = [leaf for leaf in leaves(arguments) if isinstance(leaf, np.ndarray) and leaf.size]
        if not all(array.flags.c_contiguous for array in self._arrays):
            raise TypeError("the kernel's arrays must be contiguous")
        self._starts: list[int] = []  # the address of each region in Python
        ends: list[int] = []
        for array in sorted(self._arrays, key=_address):
            if not ends or _address(array) >= ends[-1]:
                self._starts.append(_address(array))
                ends.append(0)
            ends[-1] = max(ends[-1], _address(array) + array.nbytes)
        self._offsets: dict[int, int] = {}  # each region's first byte in the block
        used = 0
        for region in dict.fromkeys(map(self._region, self._arrays)):
            self._offsets[region] = used
            used += _whole_lines(ends[region] - self._starts[region])
        self.words = used // WORD

    def place(self, view: np.ndarray) -> int:
        """The word at which an argument's array begins, or a view of one."""
        return self._offset(view) // WORD

    def table(self, arguments: tuple[Any, ...]) -> list[int]:
        """What the entry for these arguments reads: each array's first byte and its shape, and each number's
        bits.
        """
        table: list[int] = []
        for leaf in leaves(arguments):
            if isinstance(leaf, np.ndarray):
                table += [self._offset(leaf), *leaf.shape]
            else:
                bits = np.float64(leaf).view(np.int64) if isinstance(leaf, float) else leaf
                table.append(int(bits) % 2**64)
        return table

    def image(self) -> list[tuple[int, list[int]]]:
        """The first word and the contents of each run that is not zero. The arena is empty."""
        content = np.zeros(self.words * WORD, np.uint8)
        for array in self._arrays:
            if array is not self._arena:
                first = self._offset(array)
                content[first : first + array.nbytes] = array.reshape(-1).view(np.uint8)
        content.view(np.float64)[self.place(self._arena)] = LINE
        words = content.view(np.uint64)
        used = np.flatnonzero(words)
        runs = np.split(used, np.flatnonzero(np.diff(used) > _LONGEST_GAP) + 1)
        return [(int(run[0]), words[run[0] : run[-1] + 1].tolist()) for run in runs]

    def _offset(self, view: np.ndarray) -> int:
        if not view.size:
            return 0
        if not any(0 <= _address(view) - _address(array) < array.nbytes for array in self._arrays):
            raise LookupError("this array is not among the kernel's arguments")
        region = self._region(view)
        return self._offsets[region] + _address(view) - self._starts[region]

    def _region(self, view: np.ndarray) -> int:
        return bisect.bisect_right(self._starts, _address(view)) - 1


def _address(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]


def _whole_lines(size: int) -> int:
    return -(-size // (LINE * WORD)) * LINE * WORD
