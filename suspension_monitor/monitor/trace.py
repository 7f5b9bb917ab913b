"""The bounds along the span, row by row."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..estimation.ranges.row_bounds import ERROR_BOUND, ERROR_FLOOR, LOWER, UPPER, VALUE, Rows

# Sub-steps of one solver step share a row while they lie in the same one of this many cells of the span.
_CELLS = 20_000
# Numbers held in memory, in a batch and in all; past the latter, neighbouring rows are merged.
_BATCH = 1_000_000
_KEPT = 12_000_000


class SignalTrace(NamedTuple):
    """One entry per row."""

    value: Floats  # the numerical solution at the row's end
    error_bound: Floats  # at least the error at every instant of the row
    error_floor: Floats  # at most the row's largest error
    lower: Floats
    upper: Floats


class Trace:
    """Rows from `t_start` to `t_end` that tile the span. `trace[name]` gives one signal's columns."""

    def __init__(self, names: Sequence[str], rows: Rows) -> None:
        self.names, self._columns = tuple(names), rows.columns
        self.t_start: Floats = rows.edges[:-1]
        self.t_end: Floats = rows.edges[1:]

    def __getitem__(self, name: str) -> SignalTrace:
        if name not in self.names:
            raise KeyError(name)
        return SignalTrace(*self._columns[:, self.names.index(name)])

    def __len__(self) -> int:
        return len(self.t_end)


class Recorder:
    """Collects rows in bounded memory. `stream` is handed all of them, however many there are."""

    def __init__(
        self, names: Sequence[str], start: float, end: float, stream: Callable[[Trace], None] | None = None
    ) -> None:
        self._names, self._start, self._span, self._stream = names, start, end - start, stream
        self._batch: list[Rows] = []
        self._kept: list[Rows] = []
        self._batch_size = self._kept_size = 0
        self._cells = 0.0  # of the span, once rows are being merged across solver steps
        self.until = start  # where the rows end

    def add(self, rows: Rows) -> None:
        self.until = float(rows.edges[-1])
        self._batch.append(rows)
        self._batch_size += rows.columns.size
        if self._batch_size > _BATCH:
            self._flush()

    def finish(self) -> Trace:
        self._flush()
        self._kept = [_joined(self._kept)]
        return Trace(self._names, self._kept[0])

    def _flush(self) -> None:
        if not self._batch:
            return
        rows = _joined(self._batch)
        self._batch, self._batch_size = [], 0
        rows = _merged(rows, rows.at_sample | self._ends_cell(rows, _CELLS))
        if self._stream:
            self._stream(Trace(self._names, rows))
        self._kept.append(_merged(rows, self._ends_cell(rows, self._cells)) if self._cells else rows)
        self._kept_size += self._kept[-1].columns.size
        if self._kept_size > _KEPT and not self._cells:
            self._cells = _KEPT / 2 / rows.columns[:, :, 0].size
            self._kept = [_merged(part, self._ends_cell(part, self._cells)) for part in self._kept]

    def _ends_cell(self, rows: Rows, cells: float) -> np.ndarray:
        """Whether each row is the last of its cell, or the last with a proof."""
        cell = np.floor((rows.edges - self._start) * (cells / self._span))
        proved = rows.columns[ERROR_BOUND, 0] < math.inf
        return (cell[1:] != cell[:-1]) | np.append(proved[1:] != proved[:-1], True)


def _joined(parts: Sequence[Rows]) -> Rows:
    if len(parts) == 1:
        return parts[0]
    edges = np.concatenate([parts[0].edges[:1], *(part.edges[1:] for part in parts)])
    columns = np.concatenate([part.columns for part in parts], axis=2)
    return Rows(edges, columns, np.concatenate([part.at_sample for part in parts]))


def _merged(rows: Rows, ends: np.ndarray) -> Rows:
    """Join each row to the next unless it is among `ends`. Peaks are kept."""
    if ends.all():
        return rows
    last = np.flatnonzero(ends)
    first = np.append(0, last[:-1] + 1)
    columns = np.empty((*rows.columns.shape[:2], len(last)))
    columns[VALUE] = rows.columns[VALUE][:, last]
    columns[LOWER] = np.minimum.reduceat(rows.columns[LOWER], first, axis=1)
    for column in (ERROR_BOUND, ERROR_FLOOR, UPPER):
        columns[column] = np.maximum.reduceat(rows.columns[column], first, axis=1)
    return Rows(np.append(rows.edges[0], rows.edges[last + 1]), columns, rows.at_sample[last])
