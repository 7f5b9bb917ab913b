"""A car's own equations in the form of motion.py, with its uncertainty as noise.

The states are the car's, then the road's height under each wheel, then a drift for each error that adds to an
input. The inputs are the model's, but for the roads, whose slopes come last.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ...estimation.arithmetic.records import Records, records_of
from ...estimation.flow.system import LinearSystem, Term
from ...estimation.signals.formulas import ZERO, Signal, lift
from ...estimation.tube.channels import Channel, Width
from ...vehicle.corner import Corner
from ...vehicle.layout import GRAVITY
from ...vehicle.model import rest_of
from ...vehicle.uncertainty import Disturbance, Drift, Uncertainty
from ..commands import Commands
from .motion import Lever, TabledCar
from .strut_parts import settling_parts
from .tables import Tabled, bends, direction_of, forces_of, packed

_LONGEST_TURN = 1.0  # in radians of the fastest motion, for one step
_MOST_PARTS = 16
# How fast a drift forgets, in 1/s: a payload's weight, a force's error, and a road's that has no rate.
_WEIGHT_PULL = 0.01
_FORCE_PULL = 10.0
_ROAD_PULL = 100.0
_DIALS = ("damping", "setting")


class Wander(NamedTuple):
    """An error of an input, as a random drift."""

    name: str
    deviation: float
    pull: float


class Layout(NamedTuple):
    """Where things stand in a vector."""

    rest: Floats
    drives: Floats  # by state: what its variance gains in a second from a drift
    roads: Integers  # by wheel, as are the slopes
    slopes: Integers
    others: Integers  # the inputs that are neither roads nor commands


class QuickCar:
    """`tabled` is for the kernels. `columns` are the inputs' places in a vector, and `slopes` the roads'."""

    def __init__(self, commands: Commands) -> None:
        model = commands.model
        self._commands = commands
        self._doubts = commands.scenario._doubts
        self.road_names = [corner.named("road") for corner in model.corners]
        wanders = list(self._wanders())
        self.states = len(model.states)
        self.roads = slice(self.states, self.states + len(self.road_names))
        self.size = self.roads.stop + len(wanders)
        self.other_names = [name for name in commands.previews if name not in self.road_names]
        self.is_real = any(corner.real_parts for corner in model.corners)
        others = [*commands.names, *self.other_names]
        self.columns = {name: self.size + k for k, name in enumerate(others)}
        self.slopes = slice(self.size + len(others), self.size + len(others) + len(self.road_names))
        #: By state: the variance of each drift.
        self.drift_variances = np.r_[np.zeros(self.roads.stop), [each.deviation**2 for each in wanders]]
        self._held = [corner.named("damping") for corner in model.corners if corner.is_damper_held]
        self.tabled = self._assembled(wanders)
        self.rest = np.zeros(self.slopes.stop + 1)
        self.rest[: self.states] = rest_of(model)
        self.rest[-1] = 1.0
        self.rigid = self._rigid_motions()
        places = np.arange(len(self.rest), dtype=np.int64)
        self.layout = Layout(
            self.rest,
            2 * np.r_[np.zeros(self.roads.stop), [each.pull for each in wanders]] * self.drift_variances,
            places[self.roads],
            places[self.slopes],
            places[self.size + len(commands.names) : self.slopes.start],
        )

    def row_of(self, signal: str) -> int:
        return self.size + len(self.tabled.tables) + list(self._commands.model.units).index(signal)

    def needs_datum(self, row: int) -> bool:
        """Whether it is a height or an angle, which changes as the car and its road move as one."""
        slopes = self.tabled.linear[row, : self.size]
        return bool(np.abs(slopes @ self.rigid).max() > 1e-9 * np.abs(slopes).max())

    def new_levers(self) -> Records:
        inputs = self._commands.model.inputs
        levers = [{"column": self.columns[name], "lag": inputs[name].lag} for name in self._commands.names]
        return records_of(Lever, levers)

    def parts(self, seconds: float) -> int:
        """The steps that this long takes, with every table at its steepest."""
        car = self.tabled
        rates = car.linear[: self.size, : self.size].copy()
        for t, steepest in enumerate(self._steepest):
            rates += steepest * np.outer(
                car.directions[t, : self.size], car.linear[self.size + t, : self.size]
            )
        fastest = max(np.abs(np.linalg.eigvals(rates)).max(), self._settling)
        return min(max(math.ceil(seconds * fastest / _LONGEST_TURN), 1), _MOST_PARTS)

    def _wanders(self) -> Iterator[Wander]:
        inputs = self._commands.model.inputs
        for name, errors in self._doubts.inputs.items():
            role = inputs[name].role
            for width, drift in errors if role not in _DIALS else ():
                pull = _ROAD_PULL if role == "road" else _FORCE_PULL
                if width.absolute:
                    own = min(drift.rate / width.absolute, pull) if drift else pull
                    yield Wander(name, width.absolute / 2, max(own, _WEIGHT_PULL))
        if "payload" in self._doubts.parameters:
            light, heavy = self._doubts.parameters["payload"]
            yield Wander("body_force", GRAVITY * (heavy - light) / 2, _WEIGHT_PULL)

    def _assembled(self, wanders: Sequence[Wander]) -> TabledCar:
        """Each input's direction is that of its channel, were it uncertain."""
        model = self._commands.model
        signals = {name: self._marker(name) for name in model.inputs}
        unit = (Disturbance(Width(1.0), Drift(1.0, 1.0)),)
        errors: dict[str, tuple[Disturbance, ...]] = {
            name: unit
            for name, each in model.inputs.items()
            if each.role != "setting" and name not in self._held
        }
        terms, curves, (variant,), _ = model.equations(signals, Uncertainty(np.zeros((0, 0)), errors, {}))
        system = LinearSystem(tuple(model.units), self.states, terms, curves=curves)
        channels = {each.source: each for each in variant.channels}
        rows = np.zeros((system.height, self.slopes.stop + 1))
        for term in terms:
            rows[term.row, term.column] += float(term.coefficient) * (term.signal.literal or 0.0)
        directions = [*self.road_names, *(each.name for each in wanders)]
        for column, name in [*enumerate(directions, self.states), *((c, n) for n, c in self.columns.items())]:
            if model.inputs[name].role not in _DIALS:
                rows[:, column] = _dense(channels[name].direction, system.height)
        for column, name in enumerate(self.road_names, self.slopes.start):
            rows[:, column] = _dense(channels[name].slope_direction, system.height)
        tables = [*self._curves(system, signals), *self._rate_dampers(channels, system.height)]
        self._steepest = [self._steepest_slope(table) for table in tables]
        settling = list(settling_parts(self._commands, system, signals))
        tables += [each.table for each in settling]
        self._settling = max((each.pace for each in settling), default=0.0)
        columns_by_name = self.columns | {name: k for k, name in enumerate(model.states)}

        added = np.zeros((self.size - self.states, rows.shape[1]))
        added[: len(self.road_names), self.slopes] = np.eye(len(self.road_names))
        for state, wander in enumerate(wanders, self.roads.stop):
            added[state - self.states, state] = -wander.pull
        outputs = slice(self.states, len(model.units))
        arguments = rows[[table.argument for table in tables]]
        linear = np.vstack(
            [rows[: self.states], added, arguments, np.eye(self.states, rows.shape[1]), rows[outputs]]
        )
        pushes = np.zeros((len(tables), len(linear)))
        for push, table in zip(pushes, tables, strict=True):
            push[: self.states] = table.direction[: self.states]
            push[self.size + len(tables) + self.states :] = table.direction[outputs]
        at, columns = np.nonzero(linear)
        starts = at.searchsorted(np.arange(len(linear) + 1))
        sparse = starts, np.ascontiguousarray(columns), linear[at, columns]
        return TabledCar(
            linear, *sparse, *packed(tables, columns_by_name), pushes, self._inexactness(len(tables))
        )

    def _marker(self, name: str) -> Signal:
        """A setting, or a rate behind a mount, is a number that can be found again in its curve.

        A table stays, and all else is 0.
        """
        each = self._commands.model.inputs[name]
        if each.within:
            return lift(0.5 * each.within[0] + 0.5 * each.within[1])
        if name in self._held and not each.stand_in:
            return lift(1.0)
        return each.stand_in if each.stand_in and name not in self._commands.names else ZERO

    def _curves(self, system: LinearSystem, signals: dict[str, Signal]) -> Iterator[Tabled]:
        dampers = {corner.named("damper"): corner for corner in self._commands.model.corners}
        with_states = [each.named(part.name) for each in dampers.values() for part in each.strut_parts]
        for curve, knots in zip(system.curves, bends(system), strict=True):
            if curve.name in with_states:
                continue
            table = Tabled(
                curve.argument, direction_of(curve, system.height), knots, np.zeros(1), np.zeros(0)
            )
            if corner := dampers.get(curve.name):
                table = self._as_damper(table, corner)
            marker = signals.get(table.level) or lift(0.0)
            yield table._replace(forces=forces_of(curve, knots, marker, table.levels))

    def _as_damper(self, table: Tabled, corner: Corner) -> Tabled:
        assert corner.damper is not None
        table = table._replace(band=self._doubts.width_of(corner.named("damping")))
        if corner.damper.settings is None:
            return table
        name = corner.named("setting")
        absolute, share = self._doubts.width_of(name)
        width = absolute + share * float(np.abs(corner.damper.settings).mean())
        return table._replace(levels=corner.damper.settings, level=name, level_width=width)

    def _rate_dampers(self, channels: dict[str, Channel], height: int) -> Iterator[Tabled]:
        """A force that is its level times its argument."""
        for corner in self._commands.model.corners:
            if channel := channels.get(corner.named("damper")):
                assert channel.sensed is not None
                name = corner.named("damping")
                band = self._doubts.width_of(name)
                if corner.damper and corner.damper.cover:
                    band = corner.damper.cover.widened(band)
                ends = np.array([0.0, 1.0])
                direction = _dense(channel.direction, height)
                yield Tabled(channel.sensed, direction, ends, ends, np.outer(ends, ends), name, band)

    def _steepest_slope(self, table: Tabled) -> float:
        """Of those that stiffen the car. Lift-off only softens it."""
        slopes = np.diff(table.forces) / np.diff(table.knots)
        if table.level and self._commands.model.inputs[table.level].role == "damping":
            return self._commands.dials[table.level].firmest
        is_lift_off = not table.direction[1]
        return 0.0 if is_lift_off else float(slopes.flat[np.abs(slopes).argmax()])

    def _inexactness(self, tables: int) -> Floats:
        """Each acceleration and force is taken to be off by the widest share of any range."""
        model = self._commands.model
        shares = [0.0]
        for name, (low, high) in self._doubts.parameters.items():
            base = model.parameters["sprung_mass"].value if name == "payload" else 0.0
            shares.append((high - low) / (2 * base + low + high))
        units = list(model.units.values())
        rates = [unit.endswith("/s") for unit in units[: self.states]]
        signals = [unit.endswith("/s^2") or unit == "N" for unit in units]
        return max(shares) * np.r_[rates, np.zeros(self.size - self.states + tables), signals]

    def _rigid_motions(self) -> Floats:
        """A column for each way to move the car and its road as one, which no force feels."""
        corners = self._commands.model.corners
        arms = np.array([corner.arms for corner in corners], float)
        states = self._commands.model.states
        rigid = np.zeros((self.size, arms.shape[1]))
        rigid[0 : 2 * arms.shape[1] : 2] = np.eye(arms.shape[1])
        rigid[[states.index(corner.named("wheel_position")) for corner in corners]] = arms
        rigid[self.roads] = arms
        return rigid


def _dense(terms: Sequence[Term], height: int) -> Floats:
    column = np.zeros(height)
    for term in terms:
        column[term.row] += float(term.coefficient)
    return column
