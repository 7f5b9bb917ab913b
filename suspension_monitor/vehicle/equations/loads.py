"""The inputs that act on a car from outside: moments on its body, and forces on its body and wheels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from ..corner import Corner
from ..inputs import Input
from ..layout import Coordinate, Gains
from .linear_terms import onto_body, onto_body_at, onto_wheel


class Load(NamedTuple):
    input: Input
    onto: Gains  # what one unit of it adds to each row


def outside_loads(body: Sequence[Coordinate], corners: Sequence[Corner]) -> Iterator[Load]:
    for angle in body[1:]:
        yield Load(Input((angle.moment,), "moment", "N m", default=0.0), onto_body(angle))
    # A car has one body, so the bare name is one force at its centre of mass, and not one at each corner.
    yield _force(("body_force",), "body_force", onto_body_at(body[:1], [Fraction(1)]))
    for corner in corners:
        if corner.name:
            yield _force(corner.keys("body_force")[:-1], "body_force", onto_body_at(body, corner.arms))
    for corner in corners:
        yield _force(corner.keys("wheel_force"), "wheel_force", onto_wheel(corner))


def _force(keys: tuple[str, ...], role: str, onto: Gains) -> Load:
    return Load(Input(keys, role, "N", default=0.0, is_optional=True), onto)
