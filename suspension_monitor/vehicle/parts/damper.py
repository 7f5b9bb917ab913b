"""A damper whose force is a table of its velocity, or a map of its velocity and a setting."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import StrictBool

from ..._arrays import Floats
from ..._errors import InputError
from ..._quantities import column_in, measured_in
from ..._spec import Positive, Spec
from ...estimation.arithmetic.rounding import UNIT
from ...estimation.signals.formulas import ARGUMENT, ZERO, Signal, lift, pieces
from .damper_cover import cover_of
from .force_tables import dip, forces_at, is_sawtooth, rising

MAX_SETTINGS = 100
_EXTENDED_TO = 50.0  # m/s, which no damper reaches
RATE_UNIT = "N s/m"
NEEDS_KIND = 'For a table of force against velocity, add kind = "damper".'

PositiveStroke = Literal["extension", "compression"]


class Damper(Spec):
    """A damper's force against its velocity, joined by straight lines.

    Args:
        velocity: In m/s, rising. A table without negative ones is mirrored.
        force: In N, one for each velocity. In a map, a row of them for each setting.
        setting: Makes it a map, in which the input `setting` moves between these values.
        max_velocity: Nothing is proved past this, in m/s.
        positive: The stroke in which both velocity and force are positive.
        extend: Lets the end pieces run on. Otherwise nothing is proved past the table's ends.

    Example:
        >>> damper = sm.Damper(velocity=[-2, -0.1, 0, 0.1, 2], force=[-1500, -150, 0, 400, 3400], extend=True)
        >>> car = sm.load_model("sedan").replace(damping=damper)
    """

    kind: Literal["damper"] = "damper"
    velocity: Annotated[Any, column_in("m/s")]
    setting: Any = None
    force: Annotated[Any, column_in("N")]
    max_velocity: Annotated[Positive, measured_in("m/s")] | None = None
    positive: PositiveStroke = "extension"
    extend: StrictBool = False


class DamperTable:
    """A `Damper`, checked. `force` has a row for each of the `settings`, or a single one."""

    def __init__(self, given: Damper) -> None:
        velocity = rising(given.velocity, "velocity")
        self.settings = None if given.setting is None else rising(given.setting, "setting")
        self.velocity, self.force = _both_ways(velocity, self._rows(velocity, given.force))
        self.is_mirrored = bool(velocity[0] >= 0)
        if given.positive == "compression":
            self.velocity, self.force = turned(self.velocity, self.force)
        if (self.force[:, -1] < 0).any() or (self.force[:, 0] > 0).any():
            raise InputError(
                "must have the sign of the velocity, to resist the motion. Negate it where it has not.",
                "force",
            )
        self.measured = float(self.velocity[0]), float(self.velocity[-1])
        self.is_extended = given.extend
        if given.extend:
            self.velocity, self.force = _extended(self.velocity, self.force)
        reach = given.max_velocity or np.inf
        self.low = max(float(self.velocity[0]), -reach)
        self.high = min(float(self.velocity[-1]), reach)
        is_map = self.settings is not None
        self.cover = None if is_map else cover_of(self.velocity, self.force[0], min(-self.low, self.high))
        mean_slope = np.mean([np.diff(np.interp(self.measured, self.velocity, row)) for row in self.force])
        mean_slope /= np.ptp(self.measured)
        #: A typical rate, for estimates. As the signal of the input `damping`, it stands for this table.
        self.stand_in = lift(self.cover.damping if self.cover else float(mean_slope))

    def _rows(self, velocity: Floats, force: Any) -> Floats:
        has_rows = (
            isinstance(force, list | tuple | np.ndarray)
            and np.iterable(force)
            and any(map(np.iterable, force))
        )
        if self.settings is None:
            if has_rows and not any(isinstance(row, str) for row in force):
                raise InputError("is missing. A map needs the setting of each row of force.", "setting")
            return forces_at(velocity, force, "velocity", "m/s")[None]
        if len(self.settings) > MAX_SETTINGS:
            raise InputError(f"the limit is {MAX_SETTINGS} of them. Keep fewer rows.", "setting")
        if not has_rows or len(force) != len(self.settings):
            problem = f"needs a row for each of the {len(self.settings)} settings, as in [[...], [...]]."
            raise InputError(problem, "force")
        return np.array([forces_at(velocity, row, "velocity", "m/s", k) for k, row in enumerate(force)])

    def formula(self, setting: Signal | None) -> Signal:
        """The force against ARGUMENT. Each row counts by a hat function of the setting."""
        rows = [pieces(self.velocity, row, ARGUMENT) for row in self.force]
        if self.settings is None or setting is None:
            return rows[0]
        hats = np.eye(len(rows))
        return sum((self.blend(hat, setting) * row for hat, row in zip(hats, rows, strict=True)), ZERO)

    def blend(self, values: Floats, setting: Signal) -> Signal:
        """A value for each row, joined linearly. It is level past the map's ends, where a law, a rounding or
        the setting's width may reach.
        """
        assert self.settings is not None
        knots = np.insert(self.settings, [0, len(values)], np.add(self.settings[[0, -1]], [-1, 1]))
        return pieces(knots, np.pad(values, 1, "edge"), setting)

    def rate_at_rest(self, setting: float | None) -> float:
        """The mean of its slopes into compression and into extension. A map needs a setting."""
        nearest = np.abs(self.velocity[self.velocity != 0]).min()
        rates = [
            np.diff(np.interp([-nearest, nearest], self.velocity, row))[0] / (2 * nearest)
            for row in self.force
        ]
        return float(
            rates[0] if self.settings is None or setting is None else np.interp(setting, self.settings, rates)
        )

    @property
    def is_slack(self) -> bool:
        """Whether it has a row that says it gives no force at rest."""
        return 0 in self.velocity and not self.force[:, self.velocity == 0].any()

    def sensitivity(self) -> Signal:
        """A formula of ARGUMENT whose size is at least the force's slope along the setting.

        At a knot, that slope is a quotient of differences, with three roundings. Between two knots its
        size is convex, and so below their chord. If it is 0 at rest, compression takes a minus sign,
        which saves a kink there.
        """
        assert self.settings is not None
        slopes = np.abs(np.diff(self.force, axis=0) / np.diff(self.settings)[:, None]).max(0) * (1 + 8 * UNIT)
        is_still = (slopes[self.velocity == 0] == 0).any()
        return pieces(self.velocity, np.sign(self.velocity) * slopes if is_still else slopes, ARGUMENT)

    def remarks(self) -> Iterator[str]:
        """Ends of notes on what looks like a slip."""
        if self.is_mirrored:
            yield "holds one direction only, so it was mirrored: compression and extension are alike."
        if any(map(is_sawtooth, self.force)):
            yield "zigzags, as noise or a dyno's hysteresis loop does once it is sorted. Give its mean curve."
        for k, row in enumerate(self.force):
            if found := dip(self.velocity, row, "m/s"):
                yield found if self.settings is None else f"at the setting {self.settings[k]:g} {found}"
                break
        at_rest = max((float(np.interp(0, self.velocity, row)) for row in self.force), key=abs)
        if abs(at_rest) > 1e-9 * np.abs(self.force).max():
            yield f"gives {at_rest:.4g} N at rest, so the car settles away from zero travel."


def turned(velocity: Floats, force: Floats) -> tuple[Floats, Floats]:
    """The same curve, or rows of a map, with the other stroke positive. No zero becomes -0."""
    return 0.0 - velocity[::-1], 0.0 - force[..., ::-1]


def _extended(velocity: Floats, force: Floats) -> tuple[Floats, Floats]:
    """One more row at each end, on the line of the last piece."""
    slopes = (np.diff(force) / np.diff(velocity))[:, [0, -1]]
    if (slopes < 0).any():
        raise InputError(
            "an end piece falls, so it would run on to push. Drop that row, or add one.", "extend"
        )
    far = np.array([-1, 1]) * max(_EXTENDED_TO, 2 * np.abs(velocity).max())
    ends = force[:, [0, -1]] + slopes * (far - velocity[[0, -1]])
    return np.r_[far[0], velocity, far[1]], np.hstack([ends[:, :1], force, ends[:, 1:]])


def _both_ways(velocity: Floats, force: Floats) -> tuple[Floats, Floats]:
    if velocity[-1] <= 0:
        raise InputError("has no positive velocity. Give both directions, or one as positive.", "velocity")
    if velocity[0] < 0:
        return velocity, force
    if force[:, velocity == 0].any():
        raise InputError(
            "is not zero at rest, so once mirrored it jumps with the state, for which there is no proof. "
            "Let it rise from 0 over a small velocity.",
            "force",
        )
    moving = velocity > 0
    return np.r_[-velocity[moving][::-1], velocity], np.hstack([-force[:, moving][:, ::-1], force])
