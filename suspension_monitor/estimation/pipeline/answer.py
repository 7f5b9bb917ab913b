"""What a proof has found so far. It lies in flat blocks, so that one copy keeps it."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.arena import view
from ..arithmetic.jit import inlined
from ..arithmetic.rounding import sum_down
from ..flow.stops import Stop
from ..ranges.limits import UNKNOWN, Limits, first_violation, status_of
from ..ranges.row_bounds import REACHED_HIGH, UPPER, Rows, clear_extremes

# An answer's figures. Each cycle, Python and the exported C read them as plain doubles.
STOP = 0  # why the proof has ended
CULPRIT = 1  # for which curve, set or plan
STATUS = 2
UNTIL = 3  # the time up to which it holds
ORIGIN = 4  # from which its times count
VIOLATION = 5  # seconds from the start to the first crossing of a limit
TRUSTED = 6  # seconds from the start for which every limit holds
SUBSTEPS = 7  # the sub-steps of the last stretch
GOOD = 8  # how many of those, from the first, have rows
REPORT_AT = 9  # if any have, a report lies in the arena from here: a copy of the answer, then the rows
REPORT_END = 10
FIGURES = 11


class Answer(NamedTuple):
    figures: Floats
    crossings: Floats  # the first time past each level, or inf
    levels: Floats
    bases: Floats  # per threshold
    chances: Floats  # likewise: that a noise crosses it
    extremes: Floats
    blame: Floats  # see `note_blame`


@inlined
def answer_size(limits: Limits) -> int:
    return FIGURES + len(limits.figures) * (8 + limits.sources) + (REACHED_HIGH + 1) * limits.signals


@inlined
def answer_in(block: Floats, limits: Limits) -> Answer:
    count = len(limits.figures)
    extremes = FIGURES + 6 * count
    return Answer(
        block[:FIGURES],
        block[FIGURES : FIGURES + 2 * count],
        block[FIGURES + 2 * count : FIGURES + 4 * count],
        block[FIGURES + 4 * count : FIGURES + 5 * count],
        block[FIGURES + 5 * count : extremes],
        view(block, extremes, (REACHED_HIGH + 1, limits.signals)),
        view(block, extremes + (REACHED_HIGH + 1) * limits.signals, (count, 2 + limits.sources)),
    )


@inlined
def clear_answer(answer: Answer) -> None:
    """Nothing is proved."""
    answer.figures.fill(0.0)
    answer.figures[STATUS] = UNKNOWN
    answer.figures[VIOLATION] = math.inf
    answer.crossings.fill(math.inf)
    answer.bases.fill(0.0)
    answer.chances.fill(0.0)
    answer.blame.fill(-math.inf)
    clear_extremes(answer.extremes)


@inlined
def conclude(answer: Answer, limits: Limits, start: float) -> None:
    figures = answer.figures
    first = first_violation(answer.crossings)
    is_whole = figures[STOP] == Stop.FINISHED.value
    figures[STATUS] = status_of(limits, answer.crossings, answer.extremes, is_whole)
    figures[VIOLATION] = sum_down(first, -start)
    figures[TRUSTED] = sum_down(min(first, figures[UNTIL]), -start)


@inlined
def rows_size(signals: int, substeps: int) -> int:
    return 1 + substeps * (2 + (UPPER + 1) * signals)


@inlined
def rows_in(block: Floats, signals: int, substeps: int) -> Rows:
    columns = view(block, 2 * substeps + 1, (UPPER + 1, signals, substeps))
    return Rows(block[: substeps + 1], columns, block[substeps + 1 : 2 * substeps + 1])


def good_rows(report: Floats, signals: int) -> Rows:
    substeps = int(report[SUBSTEPS])
    good = int(report[GOOD])
    edges, columns, at_sample = rows_in(
        report[len(report) - rows_size(signals, substeps) :], signals, substeps
    )
    return Rows(edges[: good + 1], columns[:, :, :good], at_sample[:good] != 0)
