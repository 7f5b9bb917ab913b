"""A car: a rigid body on corners, measured from static equilibrium."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ..estimation.flow.system import Term
from ..estimation.signals.derivative import derivative
from ..estimation.signals.formulas import ZERO, Signal
from ..estimation.tube.channels import Channel, Variant
from .car_channels import Range, cells, input_channels, mass_channels, stiffness_channels, under_a_rate
from .corner import Corner
from .corner_curves import corner_curves
from .corner_equations import NET_FORCE, CornerEquations, helper_rows, static_load
from .layout import Coordinate, Layout, merged, only
from .loads import Load, outside_loads
from .model import Equations, Input, Parameter, Place, Uncertainty, input_error


class Bar(NamedTuple):
    """An anti-roll bar between two of a car's corners, by their index."""

    left: int
    right: int
    stiffness: Fraction  # N at each wheel, for each metre by which their travels differ


@dataclass(frozen=True)
class Car:
    """A `Model`. The body's first coordinate is its heave."""

    title: str
    body: tuple[Coordinate, ...]
    corners: tuple[Corner, ...]
    bars: tuple[Bar, ...] = ()

    @cached_property
    def states(self) -> tuple[str, ...]:
        return tuple(self.units)[: 2 * (len(self.body) + len(self.corners))]

    @cached_property
    def units(self) -> dict[str, str]:
        units: dict[str, str] = {}
        for each in self.body:
            units |= {each.position: each.unit, each.velocity: f"{each.unit}/s"}
        for corner in self.corners:
            units |= {corner.named("wheel_position"): "m", corner.named("wheel_velocity"): "m/s"}
        units |= dict.fromkeys(self._each("travel") + self._each("tyre_deflection"), "m")
        units |= {each.acceleration: f"{each.unit}/s^2" for each in self.body}
        return units | dict.fromkeys(self._each("damper_force") + self._each("tyre_load"), "N")

    @cached_property
    def inputs(self) -> dict[str, Input]:
        own = {name: each for corner in self.corners for name, each in corner.inputs.items()}
        return own | {name: load.input for name, load in self._loads.items()}

    @cached_property
    def _loads(self) -> dict[str, Load]:
        return {load.input.keys[0]: load for load in outside_loads(self.body, self.corners)}

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        own = {name: each for corner in self.corners for name, each in corner.parameters.items()}
        return {"sprung_mass": Parameter(("sprung_mass",), self.body[0].inertia)} | own

    @property
    def entries(self) -> dict[Place, Signal]:
        return {}

    @property
    def notes(self) -> list[str]:
        return [note for corner in self.corners for note in corner.notes()]

    def linearised(self) -> Car:
        return replace(self, corners=tuple(corner.linearised() for corner in self.corners))

    def equilibrium(self, name: str) -> float:
        loads = (
            static_load(self.body, corner) for corner in self.corners if corner.named("tyre_load") == name
        )
        return float(next(loads, 0))

    def equations(self, signals: Mapping[str, Signal], doubts: Uncertainty | None = None) -> Equations:
        """A damped tyre feels its road's derivative, or the signal `road_velocity` if there is one."""
        signals, corners = dict(signals), list(self.corners)
        for k, corner in enumerate(corners):
            if corner.parts.tyre_damping and corner.named("road_velocity") not in signals:
                signals[corner.named("road_velocity")] = derivative(signals[corner.named("road")])
            if corner.damper and signals[corner.named("damping")] is not corner.damper.stand_in:
                corners[k], doubts = under_a_rate(corner, doubts)
        return replace(self, corners=tuple(corners))._equations(signals, doubts)

    def _equations(self, signals: Mapping[str, Signal], doubts: Uncertainty | None) -> Equations:
        widths, ranges = (doubts.inputs, doubts.parameters) if doubts else ({}, {})
        helpers = [row for each in self.corners for row in helper_rows(each, each.named("damping") in widths)]
        layout = Layout([*self.units, *helpers, *([NET_FORCE] if "sprung_mass" in ranges else [])])
        terms = self._terms(layout, signals)
        curves = [curve for each in self._placed(layout) for curve in corner_curves(each, signals, widths)]
        if not doubts:
            return Equations(terms, curves)
        if curves or not ranges:
            return Equations(terms, curves, [Variant(terms, self._channels(layout, signals, doubts, ranges))])
        variants = []
        for cell in cells(ranges):
            car = self.with_parameters({name: 0.5 * (low + high) for name, (low, high) in cell.items()})
            variants.append(
                Variant(car._terms(layout, signals), car._channels(layout, signals, doubts, cell))
            )
        return Equations(terms, curves, variants)

    def _each(self, quantity: str) -> list[str]:
        return [corner.named(quantity) for corner in self.corners]

    def _placed(self, layout: Layout) -> list[CornerEquations]:
        return [CornerEquations(layout, self.body, corner) for corner in self.corners]

    def _terms(self, layout: Layout, signals: Mapping[str, Signal]) -> list[Term]:
        terms = [
            term for each in self.body for term in layout.terms(only(each.position), only(each.velocity))
        ]
        corners = self._placed(layout)
        terms += [term for corner in corners for term in corner.terms(signals)]
        for name, load in self._loads.items():
            if (signal := signals.get(name, ZERO)).literal != 0:
                terms += layout.terms(load.onto, signal=signal)
        for left, right, stiffness in self.bars:
            for own, other in ((corners[left], corners[right]), (corners[right], corners[left])):
                terms += layout.terms(own.strut, own.travel, -stiffness)
                terms += layout.terms(own.strut, other.travel, stiffness)
        return merged(terms)

    def _channels(
        self, layout: Layout, signals: Mapping[str, Signal], doubts: Uncertainty, ranges: Mapping[str, Range]
    ) -> list[Channel]:
        corners = self._placed(layout)
        owners = {name: each for each in corners for name in [*each.corner.inputs, *each.corner.parameters]}
        channels = []
        for name in doubts.inputs:
            if name in owners:
                channels += input_channels(owners[name], name, signals, doubts)
            else:
                channels += input_error(name, layout.terms(self._loads[name].onto), signals[name], doubts)
        for name, span in ranges.items():
            if name in owners:
                channels += stiffness_channels(owners[name], name, span)
            else:
                channels += mass_channels(corners, self.body[0], span)
        return channels

    def with_parameters(self, values: Mapping[str, float]) -> Car:
        heave = self.body[0]._replace(inertia=values.get("sprung_mass", self.body[0].inertia))
        corners = []
        for corner in self.corners:
            own = {each.keys[-1]: values[name] for name, each in corner.parameters.items() if name in values}
            corners.append(replace(corner, parts=corner.parts.model_copy(update=own)))
        return replace(self, body=(heave, *self.body[1:]), corners=tuple(corners))
