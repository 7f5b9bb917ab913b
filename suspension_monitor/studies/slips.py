"""The figures of a sweep's cases that can hardly be meant."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from .._errors import InputError
from ..monitor.slips.notes import slip_notes
from ..simulation.scenario import Scenario
from .job import Job
from .values import Interval, Value, Values, number_and_unit


def sweep_slips(job: Job, valid: int) -> list[str]:
    """Those of the case `valid`, and of that case with each key at either end of its values."""
    return slip_notes(_at_the_ends(job, job.plan.values(valid)))


def _at_the_ends(job: Job, usual: dict[str, Value]) -> Iterator[Scenario]:
    yield job.template.build(usual, job.root)
    for key, axis in job.plan.axes.items():
        for end in (end for end in _ends(axis) if end != usual[key]):
            with suppress(InputError):  # its case says so
                yield job.template.build(usual | {key: end}, job.root)


def _ends(axis: Values) -> list[Value]:
    if isinstance(axis, Interval):
        return [axis.at(0), axis.at(1)]
    numbers = {value: found[0] for value in axis if (found := number_and_unit(value))}
    ordered = sorted(numbers, key=numbers.__getitem__) or list(axis)
    return list(dict.fromkeys([ordered[0], ordered[-1]]))
