"""The inputs of the guard's FMU, and the outputs that it has beside the verdict."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from enum import IntEnum

from ....loop.standalone import Action, Fault, Source
from ..c_text import filled
from ..fmu import Fmu, Variable
from .interface import GuardInterface


class GuardFmu(Fmu):
    _interface: GuardInterface
    _takes_any_step = False

    @property
    def timing(self) -> str:
        return f"Give it steps of {self._interface.frozen.loop.step:g} s, and data of each step's start."

    def _previews(self) -> list[str]:
        """A rear wheel meets what the front wheel has met."""
        frozen = self._interface.frozen
        corners = frozen.scenario._model.corners
        behind = [corner.named("road") for corner in corners if corner.wheel.behind]
        return [name for name in frozen.planned if name not in frozen.commands and name not in behind]

    def _measured(self) -> list[Variable]:
        interface = self._interface
        readings = [
            Variable(
                f"reading.{interface.signals[name]}",
                f"{name}, at t, just before the command that is due then acts",
                interface.units[name],
            )
            for name in interface.frozen.sensors
        ]
        return readings or list(self._state())

    def _commands(self, stem: str, description: str) -> Iterator[Variable]:
        for name, word in self._interface.commands.items():
            yield Variable(f"{stem}.{word}", description, self._interface.frozen.inputs[name].unit)

    def _list_inputs(self) -> Iterator[Variable]:
        yield self._clock()
        yield Variable("speed", "The car's, forwards", "m/s")
        yield from self._measured()
        yield from self._commands("command", "What the controller asks for")
        yield Variable("has_preview", "If false, the plans of the road are not read", kind="Boolean")
        for name in self._previews():
            yield from self._plan(name)
        yield from self._lags("the guard follows each lag from the commands")

    def _list_outputs(self) -> Iterator[Variable]:
        yield from super()._list_outputs()
        yield Variable("chance", "At least that of a crossing within the horizon; 1 without a proof")
        yield from self._commands("applied", "The command to apply, whether it is proved or not")
        yield Variable("proved", "1 if its plan is proved at the risk, with no fault", kind="Integer")
        yield Variable("is_chance_proved", "1 if so, and 0 if it is only calibrated", kind="Integer")
        yield Variable("source", f"Of the command to apply: {_numbered(Source)}", kind="Integer")
        yield Variable("action", f"On the controller's own command: {_numbered(Action)}", kind="Integer")
        yield Variable("faults", f"The sum of: {_numbered(Fault)}", kind="Integer")

    def _step_source(self) -> str:
        interface = self._interface
        frozen = interface.frozen
        pointers = [
            self._pointer("readings" if frozen.sensors else "state", self._measured()[0].name),
            self._pointer("commands", f"command.{next(iter(interface.commands.values()))}"),
            *(
                self._pointer(
                    f"plan_{word}", f"plan.{word}[1]", "has_preview" if name in frozen.roads else None
                )
                for name in self._previews()
                for word in [interface.plans[name]]
            ),
            *self._lag_pointers(),
        ]
        values: dict[str, object] = {name: self._references[name] for name in ("speed", "chance", "proved")}
        values["own"] = "".join(
            f"{float(frozen.shell.line.values[0, row]).hex()}, " for row in frozen.commands.values()
        )
        return filled("guard_step.c", interface.prefix, {**values, "pointers": "\n".join(pointers)})


def _numbered(members: Iterable[IntEnum]) -> str:
    return ", ".join(f"{each.value} {each.name.lower().replace('_', ' ')}" for each in members)
