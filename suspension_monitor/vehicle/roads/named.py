"""Named roads. The front wheel is at distance `speed * t`; lengths are in metres, or text such as "5 cm"."""

from __future__ import annotations

import math
import re
from abc import abstractmethod
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ..._arrays import Floats
from ..._errors import InputError
from ..._quantities import Duration, Length, PositiveLength, RoadSpeed, column_in, measured_in
from ..._spec import NonNegative, Number, Spec, Whole
from ...estimation.signals.formulas import PI, TIME, Signal, Table, cos, lift, sin, step
from .iso8608 import RoadClass, iso8608_profile
from .tracks import Wheel, met_later

_OTHER_SEED = 2**64  # added to a road's seed, for the part of its right track that is its own

_Frequency = Annotated[NonNegative, measured_in("Hz")]


class Road(Spec):
    """A road height as a function of time."""

    @abstractmethod
    def _signal(self, end: float, wheel: Wheel) -> Signal:
        """The height under a wheel, at least up to the time `end`."""


class _Obstacle(Road):
    length: PositiveLength
    speed: RoadSpeed
    at: Length = 0.0  # the distance at which it begins

    def _crossing(self, wheel: Wheel) -> tuple[Signal, Signal, Signal]:
        """The share of the obstacle behind the wheel, whether the wheel is on it, and whether it is past."""
        at = self.at + wheel.behind
        enter = at / self.speed
        leave = (at + self.length) / self.speed
        if not leave > enter:
            raise InputError("is too short to resolve this far along the road. Use a step.", "length")
        past = step(TIME - leave)
        return (TIME - enter) / (lift(leave) - enter), step(TIME - enter) - past, past

    def _hump(self, height: float, wheel: Wheel) -> Signal:
        share, on, _ = self._crossing(wheel)
        return height / 2 * (1 - cos(2 * PI * share)) * on


class Bump(_Obstacle):
    """One smooth hump: a raised cosine.

    Args:
        height, length: In m.
        at: The distance at which it begins, in m.
        speed: The car's, in m/s.

    Example:
        >>> road = sm.roads.Bump(height="50 mm", length=2, at=5, speed="30 km/h")
    """

    kind: Literal["bump"] = "bump"
    height: Length

    def _signal(self, end: float, wheel: Wheel) -> Signal:
        return self._hump(self.height, wheel)


class Pothole(_Obstacle):
    """One smooth dip: a raised cosine.

    Args:
        depth, length: In m.
        at: The distance at which it begins, in m.
        speed: The car's, in m/s.

    Example:
        >>> road = sm.roads.Pothole(depth="40 mm", length=0.8, at=5, speed="50 km/h")
    """

    kind: Literal["pothole"] = "pothole"
    depth: PositiveLength

    def _signal(self, end: float, wheel: Wheel) -> Signal:
        return self._hump(-self.depth, wheel)


class Ramp(_Obstacle):
    """A straight rise, then level road.

    Args:
        height, length: In m.
        at: The distance at which it begins, in m.
        speed: The car's, in m/s.

    Example:
        >>> road = sm.roads.Ramp(height=0.1, length=3, speed=5)
    """

    kind: Literal["ramp"] = "ramp"
    height: Length

    def _signal(self, end: float, wheel: Wheel) -> Signal:
        share, on, past = self._crossing(wheel)
        return self.height * (share * on + past)


class Step(Road):
    """A kerb.

    Args:
        height: In m.
        at: The distance at which it begins, in m.
        speed: The car's, in m/s.

    Example:
        >>> road = sm.roads.Step(height="20 mm", at=1, speed=5)
    """

    kind: Literal["step"] = "step"
    height: Length
    speed: RoadSpeed
    at: Length = 0.0

    def _signal(self, end: float, wheel: Wheel) -> Signal:
        return self.height * step(TIME - (self.at + wheel.behind) / self.speed)


class Sine(Road):
    """Endless waves.

    Args:
        amplitude, wavelength: In m.
        speed: The car's, in m/s.

    Example:
        >>> road = sm.roads.Sine(amplitude=0.01, wavelength=5, speed=20)
    """

    kind: Literal["sine"] = "sine"
    amplitude: Length
    wavelength: PositiveLength
    speed: RoadSpeed

    def _signal(self, end: float, wheel: Wheel) -> Signal:
        return self.amplitude * sin(
            2 * PI * (self.speed / self.wavelength) * (TIME - wheel.behind / self.speed)
        )


class Sweep(Road):
    """A rig's sine sweep, whose frequency changes evenly from t = 0, and then stays.

    Args:
        amplitude: In m.
        start_frequency, end_frequency: In Hz.
        duration: Of the change, in s.

    Example:
        >>> road = sm.roads.Sweep(amplitude="5 mm", start_frequency=0.5, end_frequency=15, duration=30)
    """

    kind: Literal["sweep"] = "sweep"
    amplitude: Length
    start_frequency: _Frequency
    end_frequency: _Frequency
    duration: Duration

    def _signal(self, end: float, wheel: Wheel) -> Signal:
        rate = (self.end_frequency - self.start_frequency) / (2 * self.duration)
        after = TIME - self.duration
        cycles = self.start_frequency * TIME + rate * (TIME * TIME - after * after * step(after))
        return self.amplitude * sin(2 * PI * cycles)


class Iso8608(Road):
    """A random road of an ISO 8608 roughness class.

    Args:
        road_class: "A" to "H".
        speed: The car's, in m/s.
        seed: The same one gives the same road.
        spacing: Of its points, in m.
        coherence: Under a full car, that of its two tracks (magnitude-squared), at every wavelength.

    Example:
        >>> road = sm.roads.Iso8608(road_class="C", speed="80 km/h", seed=1)
    """

    kind: Literal["iso8608"] = "iso8608"
    road_class: RoadClass
    speed: RoadSpeed
    seed: Annotated[Whole, Field(ge=0)] = 0
    spacing: PositiveLength = 0.05
    coherence: Annotated[Number, Field(ge=0, le=1)] = 1.0

    def _signal(self, end: float, wheel: Wheel) -> Signal:
        length = max(self.speed * end, 0.0) + 2 * self.spacing
        distance, height = iso8608_profile(self.road_class, length, self.seed, self.spacing)
        if wheel.left < 0 and self.coherence < 1:
            # a h + b g, with g independent of h and alike, has the coherence a^2 / (a^2 + b^2) with h.
            _, own = iso8608_profile(self.road_class, length, self.seed + _OTHER_SEED, self.spacing)
            height = math.sqrt(self.coherence) * height + math.sqrt(1 - self.coherence) * own
        return _driven(distance, height, self.speed, wheel)


class Profile(Road):
    """Surveyed heights, joined by straight lines.

    Args:
        distance, height: In m. Both count from the first point, and the distances increase.
        speed: The car's, in m/s.

    Example:
        >>> road = sm.roads.Profile(distance=[0, 1, 2, 40], height=[0, 0.02, 0, 0], speed=10)
    """

    kind: Literal["profile"] = "profile"
    distance: Annotated[Any, column_in("m")]
    height: Annotated[Any, column_in("m")]
    speed: RoadSpeed

    def _signal(self, end: float, wheel: Wheel) -> Signal:
        try:
            table = Table(self.distance, self.height)
        except InputError as error:
            keys = [{"t": "distance", "value": "height"}.get(str(key), key) for key in error.keys]
            problem = error.problem.replace("time", "distance").replace("value", "height")
            raise InputError(re.sub("; for a jump.*", ".", problem), *keys) from None
        with np.errstate(all="ignore"):
            return _driven(table.t - table.t[0], table.value - table.value[0], self.speed, wheel)


def _driven(distance: Floats, height: Floats, speed: float, wheel: Wheel) -> Signal:
    try:
        return lift(met_later(distance / speed, height, wheel.behind / speed))
    except InputError:
        raise InputError("at this speed its times or heights are out of range. Check the units.") from None


ROADS: dict[str, type[Road]] = {
    road.model_fields["kind"].default: road
    for road in (Bump, Pothole, Ramp, Step, Sine, Sweep, Iso8608, Profile)
}
