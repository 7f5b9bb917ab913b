"""The FMU's variables, its description, and the C that serves them."""

from __future__ import annotations

import hashlib
import uuid
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from ...monitor.status import STATUSES
from .c_text import MARK, filled, printable
from .header import Interface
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


class Fmu:
    """A value reference counts the earlier variables of its kind. templates/fmu.c relies on their order."""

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

    def _list_inputs(self) -> Iterator[Variable]:
        interface, frozen = self._interface, self._interface.frozen
        states, planned = list(interface.signals.items())[: interface.states], frozen.planned()
        yield Variable("t", f"When the state held; within {self.max_age:g} s of the simulation's time", "s")
        for name, word in states:
            yield Variable(f"state.{word}", f"{name} at t", interface.units[name])
        for name, word in interface.plans.items():
            for k in range(frozen.lengths[name]):
                yield Variable(f"plan.{word}[{k + 1}]", f"{name}: {planned[name]}", frozen.inputs[name].unit)
        yield Variable("has_prediction", "Hold max_error against the prediction's error", kind="Boolean")
        for k in range(frozen.monitor.steps + 1):
            for column, (name, _) in enumerate(states):
                description = f"Your prediction of {name}, {k} steps after t"
                yield Variable(f"prediction[{k + 1},{column + 1}]", description, interface.units[name])
        if interface.lags:
            description = "If false, each lag is assumed to have settled at its plan's first value"
            yield Variable("has_lag_state", description, kind="Boolean")
        for name, word in interface.lags.items():
            for end in ("lowest", "highest"):
                description = f"The {end} value at which the lag of {name} may stand at t"
                yield Variable(f"lag.{word}.{end}", description, frozen.inputs[name].unit)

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
        interface, at = self._interface, self._references
        constants = {
            "REAL_CLOCK": at["t"],
            "REAL_STATE": at[f"state.{next(iter(interface.signals.values()))}"],
            "REAL_PREDICTION": at["prediction[1,1]"],
            "REAL_OUTPUTS": at["checked_at"],
            "REALS": self._counts["Real"],
            "BOOLEANS": self._counts["Boolean"],
            "MAX_AGE": self.max_age,
            "UNSET": _UNSET,
        }
        pointers = [
            f"    inputs.plan_{word} = reals + {at[f'plan.{word}[1]']};" for word in interface.plans.values()
        ] + [
            f"    inputs.lag_{word} = self->booleans[HAS_LAG_STATE] ? reals + {at[f'lag.{word}.lowest']} : 0;"
            for word in interface.lags.values()
        ]
        values = {
            "constants": "\n".join(f"#define {name} {value!r}" for name, value in constants.items()),
            "pointers": "\n".join(pointers),
            "guid": self._guid,
        }
        return filled("fmu.c", interface.prefix, values)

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
            modelIdentifier=f"{interface.prefix}_monitor",
            canHandleVariableCommunicationStepSize="true",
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
