"""The names and sizes that an export has in C, and the parts of its header that every kind shares."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from enum import IntEnum
from importlib.metadata import version

from ...monitor.status import STATUSES
from .c_text import comment_lines, commented, filled, identifiers
from .frozen import Frozen
from .machine_code import WIDE, processor
from .memory import WORD, Block
from .reasons import REASONS
from .targets import Target

# No kernel recurses, or sizes a frame at run time. A test measures each kind of export against this.
STACK_BYTES = 131072
_SPARE_WORDS = 16  # the wrapper's own, and room to align the block


class Interface(ABC):
    kind: str  # "monitor" or "guard"
    _functions: tuple[str, ...]  # besides those of every kind

    def __init__(self, frozen: Frozen, prefix: str, targets: Sequence[Target]) -> None:
        self.frozen = frozen
        self.prefix = prefix
        self.targets = targets
        self.stem = f"{prefix}_{self.kind}"
        self.functions = [
            f"{prefix}_{name}" for name in ("init", *self._functions, "status_text", "reason_text")
        ]
        self.level = processor()
        self.block = Block(tuple(call.arguments for call in frozen.calls), frozen.prover.task.catalog.arena)
        self.memory_bytes = WORD * (self.block.words + _SPARE_WORDS)
        self.units = frozen.scenario._model.units
        self.states = len(frozen.scenario.x0)
        self.plans = dict(zip(frozen.planned, identifiers(frozen.planned), strict=True))
        self.lags = {name: self.plans[name] for name in frozen.horizon.lags}
        self.signals = dict(zip(self.units, identifiers(self.units), strict=True))
        limits = identifiers(f"{self.signals[each.signal]}_{each.limit}" for each in frozen.thresholds)
        self.limits = {
            word: f"{each.signal}, {each.limit} = {each.value:.12g} {each.unit}".rstrip()
            for word, each in zip(limits, frozen.thresholds, strict=True)
        }

    @abstractmethod
    def header(self, fingerprint: str) -> str: ...

    @abstractmethod
    def source(self) -> str:
        """The C around the kernels."""

    @abstractmethod
    def example(self) -> str: ...

    @abstractmethod
    def _opening(self) -> tuple[str, str]:
        """What a call does, and what it is given besides the plans."""

    @property
    def needs(self) -> str:
        wide = f" with AVX2, FMA and BMI2 ({WIDE})" if self.level == WIDE else ""
        return ", or ".join(target.title + wide * target.is_x86 for target in self.targets)

    def summary(self) -> list[str]:
        """For the header, the FMU and the terminal."""
        frozen = self.frozen
        does, given = self._opening()
        lines = [does]
        for title, inputs in (
            (f"You supply, each cycle, {given} and:", frozen.planned),
            ("Fixed by the scenario:", frozen.own()),
        ):
            lines += [title, *(f"  {name}: {words}" for name, words in inputs.items())] if inputs else []
        return lines + frozen.notes()

    def described(self, signal: str) -> str:
        return f"{signal}, in {self.units[signal]}" if self.units[signal] else signal

    def _header_from(self, template: str, fingerprint: str, own: Mapping[str, object]) -> str:
        frozen = self.frozen
        scenario = frozen.scenario
        upper = self.prefix.upper()
        name = f"'{scenario._origin.name}'" if scenario._origin else "a scenario"
        title = f"The {self.kind} of {name}, a {scenario._model.title}. {scenario.description}"
        shared = {
            "kind": self.kind,
            "fingerprint": fingerprint,
            "step": repr(float(frozen.monitor.step)),
            "steps": frozen.monitor.steps,
            "states": self.states,
            "signals": len(self.signals),
            "limits": len(self.limits),
            "limit_slots": f"{upper}_LIMITS" if self.limits else "1",
            "sub_steps": frozen.prover.budget,
            "memory": self.memory_bytes,
            "stack": STACK_BYTES,
            "lengths": "\n".join(
                f"#define {upper}_LENGTH_{word.upper()} {frozen.lengths[name]}"
                for name, word in self._arrays().items()
            ),
            "statuses": "\n".join(
                f"    {upper}_STATUS_{each.name} = {k}," for k, each in enumerate(STATUSES)
            ),
            "reasons": self._enum("REASON", {key: text.split(". ")[0] for key, text in REASONS.items()}),
            "signal_names": self._enum(
                "SIGNAL", {word: self.described(name) for name, word in self.signals.items()}
            ),
            "limit_names": self._enum("LIMIT", self.limits),
        }
        values = {
            "about": comment_lines([title, "", *self.summary()]),
            "version": version("suspension-monitor"),
            "needs": comment_lines([f"Needs {self.needs}; libm, memcpy and memset."]),
            "shared": filled("shared.h", self.prefix, shared).rstrip(),
            "plans": "\n".join(
                f"    const double *plan_{word}; /* {commented(frozen.planned[name])} */"
                for name, word in self._arrays().items()
            ),
        }
        return filled(template, self.prefix, values | dict(own))

    def _arrays(self) -> dict[str, str]:
        """The `plans` that are given as arrays over the horizon."""
        return self.plans

    def _enum(self, kind: str, comments: Mapping[str, str], numbers: type[IntEnum] | None = None) -> str:
        members = [
            f"    {self.prefix.upper()}_{kind}_{word.upper()} = {numbers[word].value if numbers else k}, "
            f"/* {commented(comment)} */"
            for k, (word, comment) in enumerate(comments.items())
        ]
        return "\n".join(["enum {", *members, "};"]) if members else ""
