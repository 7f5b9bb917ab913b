"""A car's energy, which caps its tube.

E is the kinetic energy of the body and the wheels, plus the potentials of the struts, the tyres and the
anti-roll bars, each with its true parameters. Along any motion the springs' powers cancel, which leaves:

- for each tyre, its force f times minus the road's slope. With lift-off, f ends at the static load;
- for a damped tyre, a further force between 0 and c (road' - v), whose power is at most c road'^2/4;
- minus each damper's force times its velocity;
- each actuator's and outside force, times its own velocity.

A payload's weight stands on the corners in their shares. As the body's height is the sum of those shares of
travel, tyre deflection and road, that weight adds a constant to the force of each strut and each tyre.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from ..._arrays import Floats
from ...estimation.signals.formulas import ONE, ZERO, Signal
from ...estimation.tube.channels import Width
from ...estimation.tube.energy_model import Base, Energy, Force, Link, Store, Supply
from ..layout import GRAVITY, Coordinate, Interval
from ..parts.damper import DamperTable
from ..uncertainty import Uncertainty
from .linear_terms import CornerEquations
from .loads import Load


def car_energy(
    body: Sequence[Coordinate],
    corners: Sequence[CornerEquations],
    bars: Sequence[tuple[int, int, Fraction]],
    loads: Mapping[str, Load],
    signals: Mapping[str, Signal],
    doubts: Uncertainty,
) -> Energy:
    """For a car with ranges or a payload, but not both."""
    layout = corners[0].layout
    inertias = {each.velocity: each.laden_inertia for each in body}
    for each in corners:
        inertias[each.corner.named("wheel_velocity")] = Fraction(each.corner.parts.unsprung_mass)
    masses = list(inertias)
    spans = {name: (inertia, inertia) for name, inertia in inertias.items()}
    lightest, heaviest = _range(doubts, "sprung_mass", body[0].inertia)
    payload = Fraction(body[0].payload)
    spans[body[0].velocity] = lightest + payload, heaviest + payload
    stores = [Store(layout.rows[name], _line(least), _line(most)) for name, (least, most) in spans.items()]
    supplies = [
        Supply(signals.get(name, ZERO), name, gain * inertias[state], masses.index(state), 1)
        for name, load in loads.items()
        for state, gain in load.onto.items()
        if state in inertias and gain
    ]
    links: list[Link] = []
    mass_error = max(heaviest - Fraction(body[0].inertia), Fraction(body[0].inertia) - lightest)
    for equations in corners:
        corner = equations.corner
        weight = corner.share * payload * Fraction(GRAVITY)
        load_error = corner.share * mass_error * Fraction(GRAVITY) + Fraction(corner.sag.twist)
        wheel = masses.index(corner.named("wheel_velocity"))
        supplies += _corner_supplies(equations, signals, doubts, len(stores))
        stores.append(_damper_velocity(equations, spans))
        stores.append(_strut(equations, weight, doubts))
        links += _links(equations, len(stores), load_error, doubts)
        stores.append(
            _tyre(equations, weight, load_error, doubts)._replace(base=_road(equations, signals, wheel))
        )
    if len(body) == 1:
        heights = [(layout.rows[name], Fraction(1)) for name in ("wheel_position", "travel")]
        links.append(Link(layout.rows[body[0].position], heights, 0))
    for left, right, stiffness in bars:
        own, other = (layout.rows[corners[k].corner.named("travel")] for k in (left, right))
        if stiffness:
            stores.append(Store(own, _line(stiffness), _line(stiffness), less=other))
    return Energy(stores, supplies, links, "parameters")


def _range(doubts: Uncertainty, name: str, value: float) -> Interval:
    low, high = doubts.parameters.get(name, (value, value))
    return Fraction(low), Fraction(high)


def _line(slope: Fraction) -> Force:
    return Force([Fraction(-1), Fraction(1)], [-slope, slope])


def _exact(knots: Floats, forces: Floats) -> Force:
    return Force(list(map(Fraction, knots.tolist())), list(map(Fraction, forces.tolist())))


def _damper_velocity(equations: CornerEquations, inertias: Mapping[str, Interval]) -> Store:
    """By Cauchy-Schwarz, the masses that move it hold at least what this reduced mass would."""
    arms = equations.travel_rate
    mobility = sum((equations.ratio * arm) ** 2 / inertias[name][0] for name, arm in arms.items())
    momentum = _line(1 / Fraction(mobility))
    row = equations.layout.rows.get(equations.corner.named("damper_velocity"))
    return Store(row, momentum, momentum, is_counted=False)


def _curves_force(equations: CornerEquations) -> Force:
    """What the spring's curve and the stops add to the pull on the travel, but for a constant."""
    parts = equations.corner.parts
    # Each table, with the factor and the offset that make its argument of the travel.
    tables = [(_line(Fraction(0)), Fraction(1), Fraction(0))]
    if parts.spring_curve:
        tables.append((_exact(*parts.spring_curve._table()), -equations.ratio, Fraction(0)))
    for stop, sign in ((parts.bump_stop, -1), (parts.rebound_stop, 1)):
        if stop:
            deflection, force = ([0, 1], [0, stop.stiffness]) if stop.stiffness else stop._table()
            table = _exact(np.r_[-1.0, deflection], np.r_[0.0, force])
            tables.append((table, Fraction(sign), -Fraction(stop.clearance)))
    knots = sorted({(knot - offset) / factor for table, factor, offset in tables for knot in table.knots})
    forces = [sum(factor * table.at(factor * y + offset) for table, factor, offset in tables) for y in knots]
    return Force(knots, list(map(Fraction, forces)))


def _strut(equations: CornerEquations, weight: Fraction, doubts: Uncertainty) -> Store:
    """At each travel, its slope is among those that the curves have there, counted from any rest."""
    corner = equations.corner
    curves = _curves_force(equations)
    rests = [Fraction(corner.sag.travel) + side * Fraction(corner.sag.width) for side in (-1, 1)]
    knots = sorted({Fraction(0), *(knot - rest for knot in curves.knots for rest in rests)})

    def extreme(pick: Callable[..., Fraction], spring: Fraction) -> Force:
        forces = [Fraction(0)]
        for left, right in itertools.pairwise(knots):
            inner = [knot for knot in curves.knots if left + rests[0] < knot < right + rests[1]]
            places = [left + rests[0], *inner, right + rests[1]]
            slope = pick(Force(places, list(map(curves.at, places))).slopes) + spring * equations.ratio**2
            forces.append(forces[-1] + slope * (right - left))
        return Force(knots, [force - forces[knots.index(Fraction(0))] + weight for force in forces])

    softest, stiffest = _range(doubts, corner.named("spring_stiffness"), corner.parts.spring_stiffness or 0)
    return Store(equations.layout.rows[corner.named("travel")], extreme(min, softest), extreme(max, stiffest))


def _tyre(equations: CornerEquations, weight: Fraction, load_error: Fraction, doubts: Uncertainty) -> Store:
    corner = equations.corner
    softest, stiffest = _range(doubts, corner.named("tyre_stiffness"), corner.parts.tyre_stiffness)

    def force(stiffness: Fraction, static_load: Fraction) -> Force:
        lifted = max(static_load, Fraction(0)) / stiffness
        knots = [lifted - 1, lifted, lifted + 1]
        return Force(
            knots, [weight + stiffness * (min(y, lifted) if corner.parts.lift_off else y) for y in knots]
        )

    weakest = force(softest, equations.static_load - load_error)
    strongest = force(stiffest, equations.static_load + load_error)
    return Store(equations.layout.rows[corner.named("tyre_deflection")], weakest, strongest)


def _road(equations: CornerEquations, signals: Mapping[str, Signal], wheel: int) -> Base:
    named = equations.corner.named
    damping = equations.corner.parts.tyre_damping
    slope = signals[named("road_velocity")] if damping else ZERO
    return Base(signals[named("road")], named("road"), wheel, damping, slope)


def _corner_supplies(
    equations: CornerEquations, signals: Mapping[str, Signal], doubts: Uncertainty, velocity: int
) -> Iterator[Supply]:
    corner = equations.corner
    yield Supply(signals[corner.named("force")], corner.named("force"), 1 / equations.ratio, velocity, 1)
    if corner.damper:
        yield Supply(
            ONE, "", _most_power(corner.damper, doubts.width_of(corner.named("damping"))), velocity, 0
        )
    else:
        yield Supply(signals[corner.named("damping")], corner.named("damper"), Fraction(-1), velocity, 2)


def _most_power(damper: DamperTable, band: Width) -> Fraction:
    """What it can feed in, within its table: nothing, unless it has a force at rest or its band is huge.

    The force that pushes the motion on is convex in the setting, and in the velocity between two rows.
    """
    most = Fraction(0)
    for row in damper.force:
        table = _exact(damper.velocity, row)
        for ends in itertools.pairwise(sorted({Fraction(0), *table.knots})):
            direction = 1 if ends[1] > 0 else -1
            for velocity in ends:
                force = table.at(velocity)
                off = Fraction(band.share) * abs(force) + Fraction(band.absolute) * abs(velocity)
                most = max(most, (off - direction * force) * max(map(abs, ends)))
    return most


def _links(
    equations: CornerEquations, tyre: int, load_error: Fraction, doubts: Uncertainty
) -> Iterator[Link]:
    """The tyre's load deviates as its linear value does, or less: lift-off keeps it between 0 and that.

    That value deviates by -k (deflection) - c (wheel's velocity) + c (error's rate), each as a deviation, and
    by the errors of k and of the static load. A curve's argument has the sag's width.
    """
    rows = equations.layout.rows
    corner = equations.corner
    named = corner.named
    stiffness = Fraction(corner.parts.tyre_stiffness)
    damping = Fraction(corner.parts.tyre_damping)
    softest, stiffest = _range(doubts, named("tyre_stiffness"), corner.parts.tyre_stiffness)
    stiffness_error = max(stiffest - stiffness, stiffness - softest)
    pushes = [(rows[named("tyre_deflection")], -stiffness), (rows[named("wheel_velocity")], -damping)]
    for name in ("tyre_push", "tyre_load"):
        if named(name) in rows:
            yield Link(rows[named(name)], pushes, tyre, load_error, stiffness_error, by_rate=damping)
    for name, factor in (("spring_deflection", -equations.ratio), ("stop_travel", Fraction(1))):
        if named(name) in rows:
            sag = abs(factor) * Fraction(corner.sag.width)
            yield Link(rows[named(name)], [(rows[named("travel")], factor)], tyre, sag)
    height = [(rows[named("tyre_deflection")], Fraction(1))]
    yield Link(rows[named("wheel_position")], height, tyre, by_error=Fraction(1))
