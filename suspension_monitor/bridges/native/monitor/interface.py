"""The monitor's header, the C behind it, and its example."""

from __future__ import annotations

from ....estimation.signals.formulas import MAX_TIME
from ....monitor.rehearsal import typical_plan
from ..c_text import filled
from ..interface import Interface
from ..wrapper import proof_source


class MonitorInterface(Interface):
    kind = "monitor"
    _functions = ("check", "reset")

    def _opening(self) -> tuple[str, str]:
        monitor = self.frozen.monitor
        return f"A check proves {monitor.steps} steps of {monitor.step:g} s.", "the clock, the state"

    def header(self, fingerprint: str) -> str:
        lags = "\n".join(
            "    /* Optional: the lowest and highest value at which this lag may stand at t.\n"
            "     * With NULL, it is ASSUMED to have settled at the plan's first value. */\n"
            f"    const double *lag_{word};"
            for word in self.lags.values()
        )
        return self._header_from("monitor.h", fingerprint, {"lags": lags})

    def source(self) -> str:
        frozen = self.frozen
        task = frozen.prover.task
        place = self.block.place
        places = {
            "CLOCK": frozen.prover.cycle.given,
            "STATE": task.x0,
            "PREDICTION": task.samples.x,
            "SAMPLES": task.settings["samples"],
        }
        values = {
            "proof": proof_source(self, places, {"MAX_TIME": MAX_TIME}),
            "plans": "\n".join(
                f"        && take(block + {place(frozen.horizon.plans[name])}, inputs->plan_{word}, "
                f"{frozen.lengths[name]})"
                for name, word in self.plans.items()
            ),
            "lags": "\n".join(
                f"    take_lag(block + {place(frozen.horizon.lags[name])}, inputs->lag_{word});"
                for name, word in self.lags.items()
            ),
        }
        return filled("monitor.c", self.prefix, values)

    def example(self) -> str:
        scenario = self.frozen.scenario
        lengths = {word: f"{self.prefix.upper()}_LENGTH_{word.upper()}" for word in self.plans.values()}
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
        return filled("monitor_example.c", self.prefix, values)
