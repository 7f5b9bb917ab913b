"""The built-in controllers as continuous laws. Each writes an expression, which is read like any other."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .._errors import InputError
from .._quantities import measured_in
from .._spec import NonNegative, Number, Positive, Spec
from ..vehicle.parts.damper import RATE_UNIT

_Rate = Annotated[NonNegative, measured_in(RATE_UNIT)]
_Speed = Annotated[Positive, measured_in("m/s")]
SAMPLED_ONLY = {
    "add": "ADD switches on an acceleration that its own command moves, so it has no continuous form.",
    "skyhook-add": "ADD switches on the body's acceleration, so this mix has no continuous form.",
    "preview": "it plans ahead in steps, so it has no continuous form.",
}


class HookLaw(Spec):
    """A damping rate that pulls like a damper of `gain` to the sky or the ground, held between two rates.

    The quotient by the strut's velocity is smoothed below `smoothing`. `share` is the sky's, in a hybrid.
    """

    kind: Literal["skyhook", "groundhook", "hybrid"]
    softest: _Rate
    firmest: _Rate
    gain: _Rate | None = None
    share: Annotated[Number, Field(ge=0, le=1)] | None = None
    smoothing: _Speed = 0.02

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.softest >= self.firmest:
            raise InputError(f"must be above softest, which is {self.softest:g}.", "firmest")
        if self.share is not None and self.kind != "hybrid":
            raise InputError('belongs to kind = "hybrid". Remove it.', "share")
        return self

    def _text(self) -> str:
        share = 0.5 if self.share is None else self.share
        followed = {
            "skyhook": "body_velocity",
            "groundhook": "-wheel_velocity",
            "hybrid": f"({share!r}*body_velocity - (1 - {share!r})*wheel_velocity)",
        }[self.kind]
        gain = self.firmest if self.gain is None else self.gain
        wanted = f"{gain!r}*{followed}*travel_rate/(travel_rate^2 + {self.smoothing!r}^2)"
        return f"min(max({wanted}, {self.softest!r}), {self.firmest!r})"
