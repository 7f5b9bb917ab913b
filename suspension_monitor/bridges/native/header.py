"""What users of the C library read: its header and the example."""

from __future__ import annotations

from importlib.metadata import version

from ...monitor.rehearsal import typical_plan
from ...monitor.status import STATUSES
from .c_text import comment_lines, commented, filled, identifiers
from .frozen import Frozen
from .machine_code import WIDE, processor
from .memory import WORD, Block
from .reasons import REASONS

# The kernel neither recurses nor sizes a frame at run time. A test measures each kind of it against this.
STACK_BYTES = 65536
_SPARE_WORDS = 16  # the wrapper's own, and room to align the block


class Interface:
    """The names and sizes that the header gives a frozen monitor."""

    def __init__(self, frozen: Frozen, prefix: str) -> None:
        self.frozen, self.prefix, self.level = frozen, prefix, processor()
        self.block = Block(frozen.arguments, frozen.prover.task.catalog.arena)
        self.memory_bytes = WORD * (self.block.words + _SPARE_WORDS)
        self.units, self.states = frozen.scenario._model.units, len(frozen.scenario.x0)
        self.plans = dict(zip(frozen.lengths, identifiers(frozen.lengths), strict=True))
        self.lags = {name: self.plans[name] for name in frozen.horizon.lags}
        self.signals = dict(zip(self.units, identifiers(self.units), strict=True))
        limits = identifiers(f"{self.signals[each.signal]}_{each.limit}" for each in frozen.thresholds)
        self.limits = {
            word: f"{each.signal}, {each.limit} = {each.value:.12g} {each.unit}".rstrip()
            for word, each in zip(limits, frozen.thresholds, strict=True)
        }

    @property
    def needs(self) -> str:
        return "Linux on x86-64" + (f" with AVX2, FMA and BMI2 ({WIDE})" if self.level == WIDE else "")

    def summary(self) -> list[str]:
        """For the header, the FMU and the terminal."""
        frozen, monitor = self.frozen, self.frozen.monitor
        lines = [f"A check proves {monitor.steps} steps of {monitor.step:g} s."]
        for title, inputs in (
            ("You supply, each cycle, the clock, the state and:", frozen.planned()),
            ("Fixed by the scenario:", frozen.own()),
        ):
            lines += [title, *(f"  {name}: {words}" for name, words in inputs.items())] if inputs else []
        return lines + frozen.notes()

    def header(self, fingerprint: str) -> str:
        frozen, upper = self.frozen, self.prefix.upper()
        scenario, planned = frozen.scenario, frozen.planned()
        name = f"'{scenario._origin.name}'" if scenario._origin else "a scenario"
        values = {
            "about": comment_lines(
                [
                    f"The monitor of {name}, a {scenario._model.title}. {scenario.description}",
                    "",
                    *self.summary(),
                ]
            ),
            "version": version("suspension-monitor"),
            "fingerprint": fingerprint,
            "needs": self.needs,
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
                for name, word in self.plans.items()
            ),
            "statuses": "\n".join(
                f"    {upper}_STATUS_{each.name} = {k}," for k, each in enumerate(STATUSES)
            ),
            "reasons": self._enum("REASON", {key: text.split(". ")[0] for key, text in REASONS.items()}),
            "signal_names": self._enum(
                "SIGNAL", {word: self.described(name) for name, word in self.signals.items()}
            ),
            "limit_names": self._enum("LIMIT", self.limits),
            "plans": "\n".join(
                f"    const double *plan_{word}; /* {commented(planned[name])} */"
                for name, word in self.plans.items()
            ),
            "lags": "\n".join(
                "    /* Optional: the lowest and highest value at which this lag may stand at t.\n"
                "     * With NULL, it is ASSUMED to have settled at the plan's first value. */\n"
                f"    const double *lag_{word};"
                for word in self.lags.values()
            ),
        }
        return filled("monitor.h", self.prefix, values)

    def described(self, signal: str) -> str:
        return f"{signal}, in {self.units[signal]}" if self.units[signal] else signal

    def example(self) -> str:
        scenario, upper = self.frozen.scenario, self.prefix.upper()
        lengths = {word: f"{upper}_LENGTH_{word.upper()}" for word in self.plans.values()}
        values = {
            "start": repr(float(scenario.t_span[0])),
            "x0": ", ".join(repr(float(x)) for x in scenario._start),
            "arrays": "\n".join(f"    static double plan_{word}[{n}];" for word, n in lengths.items()),
            "pointers": "\n".join(f"    inputs.plan_{word} = plan_{word};" for word in lengths),
            "plans": "\n".join(
                f"        for (int k = 0; k < {lengths[word]}; k++)\n"
                f"            plan_{word}[k] = {typical_plan(scenario, name)!r};"
                for name, word in self.plans.items()
            ),
        }
        return filled("example.c", self.prefix, values)

    def _enum(self, kind: str, comments: dict[str, str]) -> str:
        members = [
            f"    {self.prefix.upper()}_{kind}_{word.upper()} = {k}, /* {commented(comment)} */"
            for k, (word, comment) in enumerate(comments.items())
        ]
        return "\n".join(["enum {", *members, "};"]) if members else ""
