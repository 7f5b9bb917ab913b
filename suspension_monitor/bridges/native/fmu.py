"""What every kind of FMU has: the verdict's variables, a description, and the C that serves them."""

from __future__ import annotations

import hashlib
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from ...monitor.status import STATUSES
from .c_text import MARK, filled, printable
from .interface import Interface
from .reasons import REASONS

_STATUS_WORDS = ", ".join(f"{k} {status}" for k, status in enumerate(STATUSES))
# FMI 2.0 allows no NaN as a start value, and importers may write the start value to an open input. So this
# number stands for "never set", and is checked as NaN.
_UNSET = 1e30
_STARTS = {"Real": repr(_UNSET), "Boolean": "false"}


class Variable(NamedTuple):
    name: str
    description: str
    unit: str = ""
    kind: str = "Real"


class Fmu(ABC):
    """A value reference counts the earlier variables of its kind. templates/fmu.c relies on their order."""

    _takes_any_step = True

    def __init__(self, interface: Interface, header: str) -> None:
        self._interface, frozen = interface, interface.frozen
        self.max_age = frozen.loop.max_age or frozen.monitor.step
        self._inputs, self._outputs = list(self._list_inputs()), list(self._list_outputs())
        self._references: dict[str, int] = {}
        self._counts = dict.fromkeys(["Real", "Integer", "Boolean"], 0)
        for each in self._inputs + self._outputs:
            self._references[each.name] = self._counts[each.kind]
            self._counts[each.kind] += 1
        # The header holds the fingerprint, which covers the library.
        digest = hashlib.sha256(f"{header}{self.max_age}".encode()).digest()
        self._guid = f"{{{uuid.UUID(bytes=digest[:16])}}}"

    @abstractmethod
    def _list_inputs(self) -> Iterator[Variable]:
        """The first is `_clock`."""

    @abstractmethod
    def _step_source(self) -> str:
        """The C of `withdraw` and `step_once`."""

    @property
    @abstractmethod
    def timing(self) -> str:
        """What it asks of the importer, in a sentence."""

    def _clock(self) -> Variable:
        return Variable("t", f"When the data held. {self.timing}", "s")

    def _state(self) -> Iterator[Variable]:
        interface = self._interface
        for name, word in list(interface.signals.items())[: interface.states]:
            yield Variable(f"state.{word}", f"{name} at t", interface.units[name])

    def _plan(self, name: str) -> Iterator[Variable]:
        frozen = self._interface.frozen
        for k in range(frozen.lengths[name]):
            description = f"{name}: {frozen.planned[name]}"
            yield Variable(
                f"plan.{self._interface.plans[name]}[{k + 1}]", description, frozen.inputs[name].unit
            )

    def _lags(self, otherwise: str) -> Iterator[Variable]:
        interface = self._interface
        if interface.lags:
            yield Variable("has_lag_state", f"If false, {otherwise}", kind="Boolean")
        for name, word in interface.lags.items():
            for end in ("lowest", "highest"):
                description = f"The {end} value at which the lag of {name} may stand at t"
                yield Variable(f"lag.{word}.{end}", description, interface.frozen.inputs[name].unit)

    def _pointer(self, member: str, first: str, switch: str | None = None) -> str:
        """The C that points this member of the inputs at a variable, if there is no switch or it is on."""
        reals = f"reals + {self._references[first]}"
        given = f"self->booleans[{self._references[switch]}] ? {reals} : NULL" if switch else reals
        return f"    inputs.{member} = {given};"

    def _lag_pointers(self) -> list[str]:
        words = self._interface.lags.values()
        return [self._pointer(f"lag_{word}", f"lag.{word}.lowest", "has_lag_state") for word in words]

    def _list_outputs(self) -> Iterator[Variable]:
        interface = self._interface
        reasons = ", ".join(f"{k} {name.lower().replace('_', ' ')}" for k, name in enumerate(REASONS))
        yield Variable("status", f"{_STATUS_WORDS}. Treat unknown as critical", kind="Integer")
        yield Variable("reason", f"Why a proof is missing: {reasons}", kind="Integer")
        yield Variable("checked_at", "The t of this verdict. Its times count from here", "s")
        yield Variable("time_to_violation", "Until a bound crosses a limit; infinite if none was found", "s")
        yield Variable("trusted_horizon", "For how long every limit is proved to hold", "s")
        for (word, limit), each in zip(interface.limits.items(), interface.frozen.thresholds, strict=True):
            yield Variable(f"limit.{word}.status", f"{limit}: {_STATUS_WORDS}", kind="Integer")
            yield Variable(f"limit.{word}.worst", f"The bound that is held against {limit}", each.unit)
        for name, word in interface.signals.items():
            for field in ("lower", "upper", "max_error_bound"):
                description = f"Of {name} over the horizon; infinite without a whole proof"
                yield Variable(f"signal.{word}.{field}", description, interface.units[name])

    def source(self) -> str:
        constants = {
            "REAL_CLOCK": self._references["t"],
            "REAL_OUTPUTS": self._references["checked_at"],
            "REALS": self._counts["Real"],
            "INTEGERS": self._counts["Integer"],
            "BOOLEANS": max(self._counts["Boolean"], 1),
            "MAX_AGE": self.max_age,
            "UNSET": _UNSET,
        }
        values = {
            "kind": self._interface.kind,
            "constants": "\n".join(f"#define {name} {value!r}" for name, value in constants.items()),
            "step": self._step_source().rstrip(),
            "guid": self._guid,
        }
        return filled("fmu.c", self._interface.prefix, values)

    def description(self) -> bytes:
        interface, scenario = self._interface, self._interface.frozen.scenario
        about = [scenario.description, *interface.summary(), f"Needs {interface.needs}."]
        root = Element(
            "fmiModelDescription",
            fmiVersion="2.0",
            modelName=interface.prefix,
            guid=self._guid,
            description=" ".join(
                printable(line).strip() + ";" * line.startswith("  ") for line in about
            ).strip(),
            generationTool=MARK.removeprefix("Written by "),
            variableNamingConvention="structured",
        )
        SubElement(
            root,
            "CoSimulation",
            modelIdentifier=interface.stem,
            canHandleVariableCommunicationStepSize=str(self._takes_any_step).lower(),
        )
        units = SubElement(root, "UnitDefinitions")
        for unit in sorted({printable(each.unit) for each in self._inputs + self._outputs} - {""}):
            SubElement(units, "Unit", name=unit)
        categories = SubElement(root, "LogCategories")
        for name in ("logEvents", "logStatusError"):
            SubElement(categories, "Category", name=name)
        start, stop, step = (repr(float(x)) for x in (*scenario.t_span, interface.frozen.monitor.step))
        SubElement(root, "DefaultExperiment", startTime=start, stopTime=stop, stepSize=step)
        listed = SubElement(root, "ModelVariables")
        for causality, variables in (("input", self._inputs), ("output", self._outputs)):
            for each in variables:
                self._describe(listed, each, causality)
        structure = SubElement(root, "ModelStructure")
        for section in (SubElement(structure, name) for name in ("Outputs", "InitialUnknowns")):
            for index in range(len(self._inputs), len(listed)):
                SubElement(section, "Unknown", index=str(index + 1), dependencies="")
        ElementTree.indent(root)
        return ElementTree.tostring(root, "UTF-8", xml_declaration=True)

    def _describe(self, parent: Element, each: Variable, causality: str) -> None:
        variable = SubElement(
            parent,
            "ScalarVariable",
            name=each.name,
            valueReference=str(self._references[each.name]),
            description=printable(each.description),
            causality=causality,
            variability="discrete",
        )
        value = SubElement(variable, each.kind, {"unit": printable(each.unit)} if each.unit else {})
        if causality == "input":
            value.set("start", _STARTS[each.kind])
