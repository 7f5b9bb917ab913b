"""The guard's header, the C behind it, and its example."""

from __future__ import annotations

import numpy as np

from ....loop.filter_cycle import Call
from ....loop.standalone import Action, Exchange, Fault, Obstacle, Source
from ....monitor.rehearsal import typical_plan
from ..c_text import filled
from ..interface import Interface
from ..wrapper import proof_source
from .frozen import FrozenGuard

SOURCES = {
    "FALLBACK": "the data cannot be used, and there is no proved plan left",
    "LAST_PROVED": "the data cannot be used, so this is the rest of the last plan that was proved",
    "FILTER": "the controller's command is changed",
    "CONTROLLER": "it is unchanged",
}
ACTIONS = {
    "FALLBACK": "the controller's own command has no proof",
    "CAUTION": "it is proved, but keeps coming near a limit",
    "NOMINAL": "it is proved",
}
FAULTS = {
    "SENSOR_MISSING": "a reading is NaN or infinity",
    "SENSOR_FROZEN": "a reading keeps repeating exactly",
    "MODEL_MISMATCH": "a reading jumps, the readings keep missing the model, or the road is too rough",
    "STALE_INPUT": "the age is missing, or past max_age",
    "STALLED_CLOCK": "t is no later than in the last call",
}


class GuardInterface(Interface):
    kind = "guard"
    _functions = ("filter",)
    frozen: FrozenGuard

    @property
    def commands(self) -> dict[str, str]:
        return {name: self.plans[name] for name in self.frozen.commands}

    def _arrays(self) -> dict[str, str]:
        return {name: word for name, word in self.plans.items() if name not in self.frozen.commands}

    def _opening(self) -> tuple[str, str]:
        frozen = self.frozen
        does = (
            "A call filters one cycle's commands, "
            f"and looks {frozen.loop.steps} steps of {frozen.loop.step:g} s ahead."
        )
        measured = f"the readings of {', '.join(frozen.sensors)}" if frozen.sensors else "the state"
        return does, f"the clock, the speed, {measured},"

    def header(self, fingerprint: str) -> str:
        frozen = self.frozen
        values = {
            "commands": len(frozen.commands),
            "sensors": len(frozen.sensors),
            "delay": repr(float(frozen.loop.delay)),
            "risk": repr(float(frozen.loop.risk)),
            "command_names": self._enum(
                "COMMAND", {word: frozen.planned[name] for name, word in self.commands.items()}
            ),
            "sensor_names": self._enum(
                "SENSOR", {self.signals[name]: self.described(name) for name in frozen.sensors}
            ),
            "sources": self._enum("SOURCE", SOURCES, Source),
            "actions": self._enum("ACTION", ACTIONS, Action),
            "faults": self._enum("FAULT", FAULTS, Fault),
            "lags": "\n".join(
                "    /* Optional: the lowest and highest value at which this lag stands at t, "
                "if you measure it.\n"
                "     * With NULL, the guard follows it from the commands. */\n"
                f"    const double *lag_{word};"
                for word in self.lags.values()
            ),
        }
        return self._header_from("guard.h", fingerprint, values)

    def source(self) -> str:
        frozen = self.frozen
        shell = frozen.shell
        data = frozen.cycle.data
        places = {f"OWN_{name.upper()}": shell.exchange[name] for name in Exchange.__annotations__}
        places |= {name.upper(): data.call[name] for name in Call.__annotations__}
        places |= {"WANTED": data.wanted, "READINGS": data.readings, "STATE": data.state, "PLAN": shell.plan}
        fallback = frozen.cycle.backups.fallbacks[0]
        values = {
            "proof": proof_source(self, places, {}),
            "rows": "".join(f"{row}, " for row in frozen.commands.values()),
            "fallback": "".join(f"{float(fallback[row, 0]).hex()}, " for row in frozen.commands.values()),
            "obstacles": "".join(f"\n    {self.prefix.upper()}_REASON_{each.name}," for each in Obstacle),
            "previews": "\n".join(map(self._taken, self._arrays())),
            "lags": "\n".join(
                f"    take_lag(block + {self.block.place(shell.lags[frozen.commands[name]])}, "
                f"inputs->lag_{word});"
                for name, word in self.lags.items()
            ),
        }
        return filled("guard.c", self.prefix, values)

    def _taken(self, name: str) -> str:
        """The C that takes in a preview. The kernel hands a road on to the proof, in a datum of its own."""
        frozen = self.frozen
        data = frozen.cycle.data

        def take(slot: np.ndarray) -> str:
            return f"take(block + {self.block.place(slot)}, inputs->plan_{self.plans[name]}, {len(slot)})"

        if name in frozen.roads:
            wheel = frozen.roads.index(name)
            return f"    block[{self.block.place(data.is_previewed[wheel:])}] = {take(data.roads[wheel])};"
        slots = data.others[frozen.others.index(name)], frozen.horizon.plans[name]
        return "\n".join(f"    is_complete &= {take(slot)};" for slot in slots)

    def example(self) -> str:
        frozen = self.frozen
        scenario = frozen.scenario
        car = frozen.cycle.forecast
        sensors = frozen.cycle.perception.sensors.stated
        at_rest = car.car.linear[sensors["row"]] @ car.layout.rest if frozen.sensors else scenario._start
        noises = sensors["noise"] if frozen.sensors else np.zeros(self.states)
        others = {name: word for name, word in self._arrays().items() if name not in frozen.roads}
        values = {
            "start": repr(float(scenario.t_span[0])),
            "speed": repr(float(frozen.loop.speed or 10.0)),
            "measured": "readings" if frozen.sensors else "state",
            "at_rest": ", ".join(f"{value:.9g}" for value in at_rest),
            "noises": ", ".join(f"{value:.9g}" for value in noises),
            "usual": ", ".join(repr(typical_plan(scenario, name)) for name in frozen.commands),
            "arrays": "\n".join(
                f"    static const double plan_{word}[{self.prefix.upper()}_LENGTH_{word.upper()}] = {{0}};"
                for word in others.values()
            ),
            "pointers": "\n".join(f"    inputs.plan_{word} = plan_{word};" for word in others.values()),
        }
        return filled("guard_example.c", self.prefix, values)
