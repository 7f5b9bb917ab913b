"""A car's energy, which caps its tube.

E is the kinetic energy of the body and the wheels, plus the potentials of the struts, the tyres and the
anti-roll bars. Along any motion the springs' powers cancel, which leaves:

- for each tyre, its force f times minus the road's slope. With lift-off, f ends at the static load;
- for a damped tyre, a further force between 0 and c (road' - v), whose power is at most c road'^2/4;
- minus each damper's force times its velocity;
- each actuator's and outside force, times its own velocity.

A payload's weight stands on the corners in their shares. As the body's height is the sum of those shares of
travel, tyre deflection and road, that weight adds a constant to the force of each strut and each tyre.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from .._arrays import Floats
from ..estimation.signals.formulas import ONE, ZERO, Signal
from ..estimation.tube.channels import Width
from ..estimation.tube.energy_model import Base, Energy, Link, Store, Supply
from .corner_equations import CornerEquations
from .damper import DamperTable
from .layout import GRAVITY, Coordinate
from .loads import Load

_BOTH_SIDES = (Fraction(-1), Fraction(1))


def car_energy(
    body: Sequence[Coordinate],
    corners: Sequence[CornerEquations],
    bars: Sequence[tuple[int, int, Fraction]],
    loads: Mapping[str, Load],
    signals: Mapping[str, Signal],
    bands: Mapping[str, Width],
) -> Energy:
    """For a car whose parameters are known. `bands` has those of the dampers' tables, by input."""
    layout = corners[0].layout
    inertias = {each.velocity: each.laden_inertia for each in body}
    inertias |= {
        each.corner.named("wheel_velocity"): Fraction(each.corner.parts.unsprung_mass) for each in corners
    }
    masses = list(inertias)
    stores = [_linear(layout.rows[name], inertia) for name, inertia in inertias.items()]
    supplies = [
        Supply(signals.get(name, ZERO), name, gain * inertias[state], masses.index(state), 1)
        for name, load in loads.items()
        for state, gain in load.onto.items()
        if state in inertias and gain
    ]
    links: list[Link] = []
    for equations in corners:
        named = equations.corner.named
        weight = equations.corner.share * Fraction(body[0].payload) * Fraction(GRAVITY)
        supplies += _corner_supplies(equations, signals, bands, len(stores))
        stores.append(_damper_velocity(equations, inertias))
        stores.append(_strut(equations, weight))
        links += _links(equations, len(stores), len(body) == 1)
        stores.append(_tyre(equations, weight, signals, masses.index(named("wheel_velocity"))))
    for left, right, stiffness in bars:
        travels = [layout.rows[corners[k].corner.named("travel")] for k in (left, right)]
        if stiffness:
            stores.append(_linear(travels[0], stiffness)._replace(less=travels[1]))
    return Energy(stores, supplies, links)


def _linear(row: int | None, slope: Fraction) -> Store:
    return Store(row, _BOTH_SIDES, (-slope, slope))


def _damper_velocity(equations: CornerEquations, inertias: Mapping[str, Fraction]) -> Store:
    """By Cauchy-Schwarz, the masses that move it hold at least what this reduced mass would."""
    mobility = sum(
        (equations.ratio * arm) ** 2 / inertias[name] for name, arm in equations.travel_rate.items()
    )
    row = equations.layout.rows.get(equations.corner.named("damper_velocity"))
    return _linear(row, 1 / Fraction(mobility))._replace(is_counted=False)


def _exact(table: tuple[Floats, Floats]) -> Store:
    knots, forces = table
    return Store(None, list(map(Fraction, knots.tolist())), list(map(Fraction, forces.tolist())))


def _strut(equations: CornerEquations, weight: Fraction) -> Store:
    """Its force pulls the travel back. Each table counts as its curve does, with its end pieces run on."""
    parts = equations.corner.parts
    ratio = equations.ratio
    # Each table, with the factor and the offset that make its argument of the travel.
    tables = [(_linear(None, Fraction(parts.spring_stiffness or 0)), ratio, Fraction(0))]
    if parts.spring_curve:
        tables.append((_exact(parts.spring_curve._table()), -ratio, Fraction(0)))
    for stop, sign in ((parts.bump_stop, -1), (parts.rebound_stop, 1)):
        if stop:
            deflection, force = ([0, 1], [0, stop.stiffness]) if stop.stiffness else stop._table()
            table = _exact((np.r_[-1.0, deflection], np.r_[0.0, force]))
            tables.append((table, Fraction(sign), -Fraction(stop.clearance)))
    knots = sorted({(knot - offset) / factor for table, factor, offset in tables for knot in table.knots})
    forces = [
        weight
        + sum(
            factor * (table.force(factor * y + offset) - table.force(offset))
            for table, factor, offset in tables
        )
        for y in knots
    ]
    return Store(equations.layout.rows[equations.corner.named("travel")], knots, forces)


def _tyre(equations: CornerEquations, weight: Fraction, signals: Mapping[str, Signal], wheel: int) -> Store:
    named = equations.corner.named
    parts = equations.corner.parts
    stiffness = Fraction(parts.tyre_stiffness)
    lifted = equations.static_load / stiffness
    knots = [lifted - 1, lifted, lifted + 1]
    forces = [weight + stiffness * (min(y, lifted) if parts.lift_off else y) for y in knots]
    slope = signals[named("road_velocity")] if parts.tyre_damping else ZERO
    base = Base(signals[named("road")], named("road"), wheel, parts.tyre_damping, slope)
    return Store(equations.layout.rows[named("tyre_deflection")], knots, forces, base=base)


def _corner_supplies(
    equations: CornerEquations, signals: Mapping[str, Signal], bands: Mapping[str, Width], velocity: int
) -> Iterator[Supply]:
    corner = equations.corner
    yield Supply(signals[corner.named("force")], corner.named("force"), 1 / equations.ratio, velocity, 1)
    if corner.damper:
        yield Supply(
            ONE, "", _most_power(corner.damper, bands.get(corner.named("damping"), Width())), velocity, 0
        )
    else:
        yield Supply(signals[corner.named("damping")], corner.named("damper"), Fraction(-1), velocity, 2)


def _most_power(damper: DamperTable, band: Width) -> Fraction:
    """What it can feed in, within its table: nothing, unless it has a force at rest or its band is huge.

    The force that pushes the motion on is convex in the setting, and in the velocity between two rows.
    """
    most = Fraction(0)
    for row in damper.force:
        table = _exact((damper.velocity, row))
        for ends in itertools.pairwise(sorted({Fraction(0), *table.knots})):
            direction = 1 if ends[1] > 0 else -1
            for velocity in ends:
                force = table.force(velocity)
                off = Fraction(band.share) * abs(force) + Fraction(band.absolute) * abs(velocity)
                most = max(most, (off - direction * force) * max(map(abs, ends)))
    return most


def _links(equations: CornerEquations, tyre: int, is_quarter: bool) -> Iterator[Link]:
    """The tyre's load is its linear value, or between that and the nominal one."""
    layout = equations.layout
    named = equations.corner.named
    parts = equations.corner.parts
    travel = layout.rows[named("travel")]
    deflection = layout.rows[named("tyre_deflection")]
    wheel = layout.rows[named("wheel_position")]
    damping = Fraction(parts.tyre_damping)
    pushes = [(deflection, -Fraction(parts.tyre_stiffness)), (layout.rows[named("wheel_velocity")], -damping)]
    for name in ("tyre_push", "tyre_load"):
        if named(name) in layout.rows:
            yield Link(layout.rows[named(name)], pushes, tyre, by_rate=damping)
    if parts.spring_curve:
        yield Link(layout.rows[named("spring_deflection")], [(travel, -equations.ratio)], tyre)
    yield Link(wheel, [(deflection, Fraction(1))], tyre, by_error=Fraction(1))
    if is_quarter:
        yield Link(layout.rows["body_position"], [(wheel, Fraction(1)), (travel, Fraction(1))], tyre)
