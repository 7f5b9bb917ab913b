"""Each curve of a model as people know it, and where on it the numerical solution is at each time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.flow.system import Curve, LinearSystem, sample
from ...estimation.signals.formulas import (
    ARGUMENT,
    TIME,
    ZERO,
    Op,
    Signal,
    Variable,
    in_order,
    of_states,
    parts_of_time,
    substitute,
    variables_in,
)
from ...estimation.signals.recording import record
from ...monitor.result import Result
from ...vehicle.corner import Corner
from ..pages.plotting import drawable
from .curves import along_solution, numerical_values
from .time_axes import finite_range

_POINTS = 400
_BEYOND = 0.3  # of the used range: how much of the curve is drawn on either side


class Line(NamedTuple):
    x: Floats
    force: Floats
    name: str = ""  # such as a map's setting


class Use(NamedTuple):
    title: str
    axes: tuple[str, str]  # what `x` and `force` are
    units: tuple[str, str]
    x: Floats  # at each time
    force: Floats
    lines: Sequence[Line]  # none for a formula that time or a further argument enters
    ends: tuple[float, float] = (-math.inf, math.inf)  # of its table
    contact: str = ""  # what it means that `x` is positive, such as "On the bump stop"
    corner: str = ""


def uses(result: Result, t: Floats, most: int) -> Iterator[Use]:
    """Of a car's real parts, or of the first `most` curves of a general model."""
    system, corners = result.scenario._prepared.system, result.scenario._model.corners
    curves = {curve.name: curve for curve in system.curves}
    for corner in corners:
        # Under a law, a damper has a curve but no table. Behind a mount, its curve is the mount's.
        keys = ["damper"] * (corner.named("damper") in curves) + [
            key for key in corner.real_parts if key != "damper"
        ]
        for key in keys:
            curve = curves[corner.named(key.removesuffix("_curve"))]
            use = _of_part(result, corner, key, curve, t, *_along(result, curve, t))
            title = corner.called(use.title).removeprefix("the ").capitalize()
            yield use._replace(title=title, corner=corner.name.replace("_", " "))
    for curve in () if corners else own_curves(system)[:most]:
        y, value = _along(result, curve, t)
        lines = [] if _depends_on_time(curve.formula) or variables_in(curve.formula) else [_line(curve, y)]
        yield Use(curve.name, ("y", "value"), ("", ""), y, value, lines, (curve.low, curve.high))


def own_curves(system: LinearSystem) -> list[Curve]:
    """Without those that stand for a further argument."""
    return [curve for curve in system.curves if not isinstance(curve.formula, Variable)]


def _along(result: Result, curve: Curve, t: Floats) -> tuple[Floats, Floats]:
    """A curve's argument and value."""
    gains: dict[int, Fraction] = {}
    for term in result.scenario._prepared.system.linear_terms:
        if term.row == curve.argument and term.coefficient:
            gains[term.column] = gains.get(term.column, 0) + Fraction(term.coefficient)
    y = of_states(gains)
    formula = substitute(curve.formula, ARGUMENT, y)
    value = formula if variables_in(formula) else Signal(Op.MULTIPLY, (ZERO, y)) + formula
    return along_solution(result, y, t), along_solution(result, value, t)


def _of_part(
    result: Result, corner: Corner, key: str, curve: Curve, t: Floats, y: Floats, force: Floats
) -> Use:
    ends = curve.low, curve.high
    part = next((each for each in corner.strut_parts if each.name == key), None)
    if part and not part.holds_damper:
        travel = numerical_values(result, corner.named("travel"), t)
        return Use(key, ("Travel", "Force"), ("m", "N"), travel, y, [])
    if part or key == "damper":
        table = corner.damper
        lines = []
        if table:
            names = [""] if table.settings is None else [f"{setting:g}" for setting in table.settings]
            lines = [Line(table.velocity, row, name) for row, name in zip(table.force, names, strict=True)]
            ends = table.low, table.high
        velocity, load = (force, y) if part else (y, force)
        return Use("damper", ("Extension velocity", "Force"), ("m/s", "N"), velocity, load, lines, ends)
    if key == "spring_curve":
        return Use(
            "spring", ("Compression", "Force beyond rest"), ("m", "N"), y, force, [_line(curve, y)], ends
        )
    if key == "lift_off":
        # The curve cancels a negative load, so it is the load that the linear tyre would pull with.
        load, stiffness = numerical_values(result, corner.named("tyre_load"), t), corner.parts.tyre_stiffness
        gap = np.where(force > 0, force, -np.abs(load)) / stiffness
        knots = np.unique([*view_of(gap, True), 0.0])
        line = Line(knots, stiffness * np.maximum(-knots, 0))
        return Use(
            "tyre", ("Lift from the road", "Load"), ("m", "N"), gap, load, [line], contact="In the air"
        )
    sign, clearance = (-1 if key == "bump_stop" else 1), getattr(corner.parts, key).clearance
    title, line = key.replace("_", " "), _line(curve, np.append(y, 1.2 * sign * clearance))
    lines, end = [Line(sign * line.x - clearance, line.force)], max(sign * end for end in ends) - clearance
    axes = ("Travel into it", "Force")
    return Use(
        title, axes, ("m", "N"), sign * y - clearance, force, lines, (-math.inf, end), f"On the {title}"
    )


def view_of(x: Floats, with_zero: bool = False) -> tuple[float, float]:
    """Somewhat more than the range that was used."""
    low, high = finite_range(drawable(x), [0.0] * with_zero)
    margin = _BEYOND * (high - low) or 0.1 * abs(high) or 0.1
    return low - margin, high + margin


def _depends_on_time(formula: Signal) -> bool:
    nodes = in_order(parts_of_time(formula))
    return any(node.op in (Op.TIME, Op.STEP, Op.HOLD, Op.LINEAR, Op.SLOPE) for node in nodes)


def _line(curve: Curve, used: Floats) -> Line:
    """A curve that time does not enter, around the arguments that were used."""
    low, high = view_of(used)
    y = np.clip(np.linspace(low, high, _POINTS), curve.low, curve.high)
    return Line(y, sample(record([substitute(curve.formula, ARGUMENT, TIME)])[0], y)[0][:, 0])
