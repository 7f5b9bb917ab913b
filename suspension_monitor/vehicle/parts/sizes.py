"""The types of a car's masses, stiffnesses and other sizes."""

from __future__ import annotations

from typing import Annotated

from pydantic import AfterValidator

from ..._errors import InputError
from ..._quantities import measured_in
from ..._spec import NonNegative, Positive


def _in_range(value: float) -> float:
    """Ratios of parameters must not underflow or overflow."""
    if value and not 1e-30 <= value <= 1e30:
        raise InputError(f"{value:g} is outside the range 1e-30 to 1e30. Give it in SI units.")
    return value


Size = Annotated[Positive, AfterValidator(_in_range)]
SizeOrZero = Annotated[NonNegative, AfterValidator(_in_range)]
Mass = Annotated[Size, measured_in("kg")]
Payload = Annotated[SizeOrZero, measured_in("kg")]
Stiffness = Annotated[Size, measured_in("N/m")]
