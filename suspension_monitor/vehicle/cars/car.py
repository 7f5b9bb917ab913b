"""A car: a rigid body on corners, measured from its unladen rest."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ..._errors import InputError
from ...estimation.flow.arguments import with_arguments
from ...estimation.flow.system import Curve, Term
from ...estimation.signals.derivative import derivative
from ...estimation.signals.formulas import ONE, ZERO, Signal, variables_in
from ...estimation.tube.channels import Variant
from ..corner import Corner
from ..equations.channels import (
    input_channels,
    mass_channels,
    payload_channel,
    road_noise,
    sag_channels,
    stiffness_channels,
    under_a_rate,
)
from ..equations.curves import corner_curves
from ..equations.energy import car_energy
from ..equations.laws import lag_equations, lag_state, law_curves
from ..equations.linear_terms import (
    NET_FORCE,
    SUPPORT,
    CornerEquations,
    helper_rows,
    is_damper_curve,
    onto_body,
    static_load,
)
from ..equations.loads import Load, outside_loads
from ..equations.readable import readable_signals
from ..equations.weighting import WEIGHTING_STATES, weighting_terms
from ..inputs import Input, Law, Parameter, Place
from ..iso2631 import WEIGHTED
from ..layout import GRAVITY, Coordinate, Gains, Layout, Range, merged, only, outward
from ..model import STIRRED, Case, Equations
from ..ranges import cells, middles, widest
from ..statics.rest import Statics
from ..uncertainty import Uncertainty, input_error

_MOST_REAL_CASES = 16  # to begin with; halving then goes where it is needed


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
    laws: Mapping[str, Law] = field(default_factory=dict)
    is_weighted: bool = False  # it has the weighted acceleration, and last the states for that

    @cached_property
    def states(self) -> tuple[str, ...]:
        return tuple(self._state_units)

    @cached_property
    def _state_units(self) -> dict[str, str]:
        units: dict[str, str] = {}
        for each in self.body:
            units |= {each.position: each.unit, each.velocity: f"{each.unit}/s"}
        for corner in self.corners:
            units |= {corner.named("wheel_position"): "m", corner.named("wheel_velocity"): "m/s"}
        units |= {each.named(part.state): part.unit for each in self.corners for part in each.strut_parts}
        given = self._given_inputs
        units |= {lag_state(name): given[name].unit for name in self.laws if given[name].lag}
        return units | WEIGHTING_STATES if self.is_weighted else units

    @cached_property
    def units(self) -> dict[str, str]:
        units = self._state_units | dict.fromkeys(self._each("travel") + self._each("tyre_deflection"), "m")
        units |= {each.acceleration: f"{each.unit}/s^2" for each in self.body}
        units |= dict.fromkeys(self._each("damper_force") + self._each("tyre_load"), "N")
        return units | {WEIGHTED: "m/s^2"} if self.is_weighted else units

    @cached_property
    def inputs(self) -> dict[str, Input]:
        inputs = {name: each.under(self.laws.get(name)) for name, each in self._given_inputs.items()}
        for name in (name for name in self.laws if inputs[name].lag):
            inputs[name] = inputs[name]._replace(felt=Layout(self.states).signal(only(lag_state(name))))
        return inputs

    @cached_property
    def _given_inputs(self) -> dict[str, Input]:
        own = {name: each for corner in self.corners for name, each in corner.inputs.items()}
        return own | {name: load.input for name, load in self._loads.items()}

    @cached_property
    def _loads(self) -> dict[str, Load]:
        return {load.input.keys[0]: load for load in outside_loads(self.body, self.corners)}

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        own = {name: each for corner in self.corners for name, each in corner.parameters.items()}
        mass = Parameter(("sprung_mass",), self.body[0].inertia)
        payload = Parameter(("payload",), self.body[0].payload, may_be_zero=True)
        return {"sprung_mass": mass, "payload": payload} | own

    @property
    def entries(self) -> dict[Place, Signal]:
        return {}

    @property
    def notes(self) -> list[str]:
        return [note for corner in self.corners for note in corner.notes()]

    def readable(self, name: str) -> dict[str, Signal]:
        layout = Layout(self.states)
        corners = self._placed(layout)
        role = self.inputs[name].role
        own = next((each for each in corners if each.corner.named(role) == name), None)
        return readable_signals(layout, self.body, corners, own)

    def with_laws(self, laws: Mapping[str, Law]) -> Car:
        return replace(self, laws=laws)

    def linearised(self) -> Car:
        """It counts from the laden rest, and its sprung mass holds the payload."""
        if self.laws:
            return replace(self, laws={}).linearised()
        if not self.body[0].payload:
            return replace(self, corners=tuple(corner.linearised() for corner in self.corners))
        corners = []
        for corner, strut in zip(self.corners, self._statics.struts, strict=True):
            compression = -self._rest[corner.named("travel")]
            corners.append(corner.linearised(strut.rate(compression, corner.parts.spring_stiffness or 0.0)))
        laden = self.with_parameters({"sprung_mass": float(self.body[0].laden_inertia), "payload": 0.0})
        return replace(laden, corners=tuple(corners))

    def equilibrium(self, name: str) -> float:
        return float(self._rest.get(name, 0))

    @cached_property
    def _statics(self) -> Statics:
        return Statics(self.body, self.corners)

    @cached_property
    def _rest(self) -> dict[str, Fraction]:
        payload = Fraction(self.body[0].payload)
        rest = {
            corner.named("tyre_load"): static_load(self.body, corner)
            + corner.share * payload * Fraction(GRAVITY)
            for corner in self.corners
        }
        positions = self._statics.positions((payload, payload), {}) if payload else {}
        # The ends differ only for a simulated car that was drawn with unlike sides.
        return rest | {name: (low + high) / 2 for name, (low, high) in positions.items()}

    def cases(self, doubts: Uncertainty) -> list[Case]:
        """A tube with curves takes its ranges whole. A linear one tiles them itself, but has one rest."""
        ranges = doubts.parameters
        heave = self.body[0]
        if ranges and (self.laws or any(corner.real_parts for corner in self.corners)):
            parts = cells(ranges, heave.inertia, _MOST_REAL_CASES)
        elif "payload" in ranges:
            parts = cells({"payload": ranges["payload"]}, heave.inertia)
        elif heave.payload and ranges.keys() - {"sprung_mass"}:
            parts = [{}]  # under a payload, a stiffness moves the rest
        else:
            parts = []
        return [self._case(doubts, part) for part in parts]

    def halves(self, doubts: Uncertainty) -> list[Case]:
        name = widest(doubts.parameters, self.body[0].inertia)
        low, high = doubts.parameters[name]
        cut = self._statics.cut(low, high) if name == "payload" else 0.5 * (low + high)
        spans = [(low, cut), (cut, high)] if low < cut < high else []
        return [self._case(doubts, {name: span}) for span in spans]

    def middle(self, doubts: Uncertainty) -> Case:
        return self._case(
            doubts, {name: (value, value) for name, value in middles(doubts.parameters).items()}
        )

    def _case(self, doubts: Uncertainty, part: Mapping[str, Range]) -> Case:
        """The cars in this part of the ranges, around the one in its middle.

        Counted from its own rest, a laden car is an unladen one that is heavier, and has its curves moved.
        For the rest is exact: the weight and all that carries it cancel, whatever the parameters are.
        """
        heave = self.body[0]
        covered = doubts._replace(parameters={**doubts.parameters, **part})
        ranges = dict(covered.parameters)
        light, heavy = map(Fraction, ranges.pop("payload", (heave.payload, heave.payload)))
        least, most = map(Fraction, ranges.pop("sprung_mass", (heave.inertia, heave.inertia)))
        ranges["sprung_mass"] = outward((least + light, most + heavy))
        car = self.with_parameters(middles(ranges) | {"payload": 0.0})
        uncertain = {name: (low, high) for name, (low, high) in ranges.items() if low < high}
        if not heavy:
            return Case(car, doubts._replace(parameters=uncertain), {}, covered)
        self._require_no_heights()
        sags = self._statics.sags((light, heavy), ranges)
        corners = tuple(replace(corner, sag=sag) for corner, sag in zip(car.corners, sags, strict=True))
        offsets = {
            name: outward(each) for name, each in self._statics.positions((light, heavy), ranges).items()
        }
        # A sag's channels come with the other doubts, so a laden car keeps one even if it has no width.
        uncertain = uncertain or {"sprung_mass": ranges["sprung_mass"]}
        return Case(replace(car, corners=corners), doubts._replace(parameters=uncertain), offsets, covered)

    def _require_no_heights(self) -> None:
        """A case counts from its own rest, and a law from the unladen one."""
        heights = range(0, 2 * (len(self.body) + len(self.corners)), 2)
        for name, law in self.laws.items():
            if any(state in heights for each in variables_in(law.formula) for state, _ in each.gains):
                raise InputError(
                    f"the law of {name} reads a height or the travel, which a payload moves. Under one, "
                    "such a law takes no range of a parameter. Sweep model.payload instead."
                )

    def equations(self, signals: Mapping[str, Signal], doubts: Uncertainty | None = None) -> Equations:
        """A damped tyre feels its road's derivative, or the signal `road_velocity` if there is one."""
        signals = dict(signals)
        corners = list(self.corners)
        for k, corner in enumerate(corners):
            if corner.parts.tyre_damping and corner.named("road_velocity") not in signals:
                signals[corner.named("road_velocity")] = derivative(signals[corner.named("road")])
            if corner.damper and signals[corner.named("damping")] is not corner.damper.stand_in:
                corners[k], doubts = under_a_rate(corner, doubts)
        return replace(self, corners=tuple(corners))._equations(signals, doubts)

    def _equations(self, signals: Mapping[str, Signal], doubts: Uncertainty | None) -> Equations:
        widths = {name: doubts.width_of(name) for name in doubts.inputs} if doubts else {}
        ranges = doubts.parameters if doubts else {}
        helpers = [
            row
            for each in self.corners
            for row in helper_rows(each, each.named("damping") in widths or is_damper_curve(each, signals))
        ]
        needed = {
            NET_FORCE: "sprung_mass" in ranges,
            SUPPORT: "payload" in ranges,
            STIRRED: any(corner.sag.width for corner in self.corners),
        }
        layout = Layout([*self.units, *helpers, *(row for row, is_needed in needed.items() if is_needed)])
        terms = self._terms(layout, signals)
        curves = [curve for each in self._placed(layout) for curve in corner_curves(each, signals, widths)]
        lag_terms, lag_curves = lag_equations(layout, self.inputs)
        curves += [*lag_curves, *self._force_laws(layout, signals, doubts)]
        terms, curves = with_arguments(terms + lag_terms, curves, len(layout.rows))
        if not doubts:
            return Equations(terms, curves)
        if curves or not ranges:
            variant = self._variant(terms, layout, signals, doubts, ranges)
            # Under a payload, a range would move the lowest point of the potentials.
            is_laden = "payload" in ranges or (ranges and self.body[0].payload)
            has_more_states = self.is_weighted or any(each.strut_parts for each in self.corners)
            if not curves or is_laden or self.laws or has_more_states:
                return Equations(terms, curves, [variant])
            energy = car_energy(self.body, self._placed(layout), self.bars, self._loads, signals, doubts)
            return Equations(terms, curves, [variant], energy)
        variants = []
        for cell in cells(ranges, self.body[0].inertia):
            car = self.with_parameters(middles(cell))
            variants.append(car._variant(car._terms(layout, signals), layout, signals, doubts, cell))
        return Equations(terms, curves, variants)

    def _force_laws(
        self, layout: Layout, signals: Mapping[str, Signal], doubts: Uncertainty | None
    ) -> list[Curve]:
        onto: dict[str, Gains] = {each.corner.named("force"): each.strut for each in self._placed(layout)}
        onto |= {name: load.onto for name, load in self._loads.items()}
        pushing = [name for name in self.laws if name in onto]
        return [
            curve
            for name in pushing
            for curve in law_curves(name, layout.terms(onto[name]), signals[name], doubts)
        ]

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
        terms += self._weight(layout) + layout.terms(only(STIRRED), signal=signals.get(STIRRED, ONE))
        for name, load in self._loads.items():
            if (signal := signals.get(name, ZERO)).literal != 0 and name not in self.laws:
                terms += layout.terms(load.onto, signal=signal)
        for left, right, stiffness in self.bars:
            for own, other in ((corners[left], corners[right]), (corners[right], corners[left])):
                terms += layout.terms(own.strut, own.travel, -stiffness)
                terms += layout.terms(own.strut, other.travel, stiffness)
        return merged(terms + weighting_terms(layout) if self.is_weighted else terms)

    def _weight(self, layout: Layout) -> list[Term]:
        """The payload's: that of the laden body, less the unladen one's, which the springs carry at 0.

        As two terms, it is there in every cell of a range, even if the nominal payload is 0.
        """
        heave = self.body[0]
        if not heave.payload and SUPPORT not in layout.rows:
            return []
        onto = onto_body(heave) | only(NET_FORCE)
        laden = layout.terms(onto, factor=-heave.laden_inertia * Fraction(GRAVITY))
        return laden + layout.terms(onto | only(SUPPORT), factor=Fraction(heave.inertia) * Fraction(GRAVITY))

    def _variant(
        self,
        terms: list[Term],
        layout: Layout,
        signals: Mapping[str, Signal],
        doubts: Uncertainty,
        ranges: Mapping[str, Range],
    ) -> Variant:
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
            elif name == "payload":
                channels.append(payload_channel(layout, self.body[0], ranges))
            else:
                channels += mass_channels(corners, self.body[0], ranges)
        channels += [channel for corner in corners for channel in sag_channels(corner, signals)]
        return Variant(terms, channels, road_noise(corners, doubts.roughness) if doubts.roughness else None)

    def with_parameters(self, values: Mapping[str, float]) -> Car:
        heave = self.body[0]._replace(inertia=values.get("sprung_mass", self.body[0].inertia))
        heave = heave._replace(payload=values.get("payload", heave.payload))
        corners = []
        for corner in self.corners:
            own = {each.keys[-1]: values[name] for name, each in corner.parameters.items() if name in values}
            corners.append(replace(corner, parts=corner.parts.model_copy(update=own)))
        return replace(self, body=(heave, *self.body[1:]), corners=tuple(corners))
