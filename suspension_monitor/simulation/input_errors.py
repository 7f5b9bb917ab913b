"""A scenario's [input_errors] table: one known course of what [uncertainty] leaves open."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._errors import InputError, under
from .._spec import Spec
from ..estimation.flow.system import Curve
from ..estimation.signals.formulas import ARGUMENT, ZERO, Signal
from ..tracing.user_signals import as_signal, require_defined
from ..vehicle.inputs import addends, all_keys, most_specific
from ..vehicle.model import Equations, Model
from ..vehicle.roads.continuity import require_slope
from ..vehicle.uncertainty import Uncertainty
from .inputs import unknown_input


class KnownError(NamedTuple):
    """An input u, after its lag, acts as u + `absolute` + `share` u."""

    absolute: Signal = ZERO
    share: Signal = ZERO

    @classmethod
    def sum_of(cls, errors: Sequence[KnownError]) -> KnownError:
        return cls(sum((each.absolute for each in errors), ZERO), sum((each.share for each in errors), ZERO))

    def added_to(self, signal: Signal) -> Signal:
        return signal + self.absolute + self.share * signal


class _Share(Spec):
    share: Any


def read_input_errors(
    given: Mapping[str, Any], model: Model, doubts: Uncertainty, span: tuple[float, ...]
) -> dict[str, tuple[KnownError, ...]]:
    """By the model's own names for its inputs. An input's errors add."""
    known = all_keys(model.inputs)
    errors = {}
    for key in given:
        if key not in known:
            raise unknown_input(model, key)
    for name, wanted in model.inputs.items():
        if (chosen := most_specific(wanted.keys, given)) is None:
            continue
        with under(chosen):
            if name in doubts.inputs:
                raise InputError(f"{name} is also under [uncertainty]. Keep one of the two.")
            errors[name] = _read_errors(given[chosen], wanted.needs_slope, span)
    return errors


def _read_errors(given: Any, needs_slope: bool, span: tuple[float, ...]) -> tuple[KnownError, ...]:
    errors = []
    for place, value in addends(given):
        with under(*place):
            if isinstance(value, Mapping) and "share" in value:
                share = _Share(**value).share
                with under("share"):
                    errors.append(KnownError(share=_read(share, needs_slope, *span)))
            else:
                errors.append(KnownError(_read(value, needs_slope, *span)))
    if not errors:
        raise InputError("is an empty list. Give a signal, or a list of signals that add.")
    return tuple(errors)


def _read(given: Any, needs_slope: bool, start: float, end: float) -> Signal:
    signal = as_signal(given, (start, end))
    require_defined(signal, start, end)
    if needs_slope:
        require_slope(signal, start, end)
    return signal


def equations_with(
    errors: Mapping[str, Sequence[KnownError]],
    model: Model,
    signals: Mapping[str, Signal],
    doubts: Uncertainty | None = None,
) -> Equations:
    """`signals` are after their lag. A damper's table F(v) becomes F(v) + absolute v + share F(v)."""
    acting = dict(signals)
    on_curves = dict[str, KnownError]()
    for name, own in errors.items():
        error = KnownError.sum_of(own)
        if signals[name] is not model.inputs[name].stand_in:
            acting[name] = error.added_to(signals[name])
            continue
        corner = next(each for each in model.corners if each.named("damping") == name)
        if corner.is_damper_held:
            raise InputError(
                "cannot be given for a table behind a mount. Change the table.", "input_errors", name
            )
        # Under an uncertain setting, a part of the damper's force is a curve of that name.
        on_curves |= {corner.named("damper"): error, corner.named("setting"): KnownError(share=error.share)}
    equations = model.equations(acting, doubts)
    curves = [
        _bent(each, on_curves[each.name]) if each.name in on_curves else each for each in equations.curves
    ]
    return equations._replace(curves=curves, energy=None if on_curves else equations.energy)


def _bent(curve: Curve, error: KnownError) -> Curve:
    return curve._replace(formula=(1 + error.share) * curve.formula + error.absolute * ARGUMENT)
