"""Running one case of a sweep, wherever that happens."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .._errors import InputError
from ..monitor.rehearsal import rehearse_run
from ..monitor.result import evaluate
from ..monitor.status import Status
from .cases import Case, case_of
from .plan import Plan
from .template import Template

_PROBES = 50


class Outcome(NamedTuple):
    case: Case
    settled: bool  # False after a crash, which may not happen again


class Job(NamedTuple):
    template: Template
    plan: Plan
    method: str
    root: Path  # of the copied input files

    def run(self, number: int, notes: list[str] | None = None) -> Outcome:
        """The result's notes are added to `notes`."""
        values = self.plan.values(number)
        try:
            result = evaluate(self.template.build(values, self.root), None, self.method)
            if notes is not None:
                notes += result.notes
            return Outcome(case_of(number, values, result), True)
        except InputError as error:
            return Outcome(Case(number, values, Status.UNKNOWN, f"unknown: bad input: {error}"), True)
        except Exception as error:
            return self.crashed(number, f"an internal error stopped it ({repr(error)[:200]})")

    def crashed(self, number: int, cause: str) -> Outcome:
        summary = f"unknown: {cause}. It is tried again when the sweep is resumed."
        return Outcome(Case(number, self.plan.values(number), Status.UNKNOWN, summary), False)

    def first_valid(self) -> int:
        """Refuse the sweep if no case of a spread is a valid scenario, as with a misspelt key."""
        count, errors = self.plan.count, []
        for number in dict.fromkeys(1 + (count - 1) * k // (_PROBES - 1) for k in range(_PROBES)):
            try:
                self.template.build(self.plan.values(number), self.root)
            except InputError as error:
                errors.append(error)
            else:
                return number
        for key in self.plan.axes:
            if errors[0].keys[:1] == (key.split(".")[0],) and (full := self.template.full_key(key)):
                raise InputError(f"unknown key. Did you mean '{full}'?", key)
        raise errors[0]

    def compile_kernels(self, number: int) -> None:
        """Prove the start of a case, so that workers find the kernels in the cache and none compiles them."""
        with suppress(Exception):  # whatever goes wrong here is reported with the case
            rehearse_run(self.template.build(self.plan.values(number), self.root), self.method)
