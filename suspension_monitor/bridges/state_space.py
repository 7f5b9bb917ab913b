"""A car as a `StateSpace` of python-control."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError, suggest, under
from .._quantities import signal_in_si
from ..estimation.flow.system import FORCING
from ..estimation.signals.formulas import ONE, Op, Signal, constant_value
from ..simulation.model_kinds import AnyModel
from ..tracing.user_signals import as_signal
from ..vehicle.corner import Corner
from ..vehicle.inputs import all_keys, given_for
from ..vehicle.model import Model, model_of
from ..vehicle.parts.damper import RATE_UNIT, Damper, DamperTable
from ..vehicle.ride.modes import Plant

if TYPE_CHECKING:
    from control import StateSpace


def state_space(car: AnyModel, damping: float | str | Mapping[str, float | str] | None = None) -> StateSpace:
    """The car around its rest, as a python-control `StateSpace` in SI units.

    Real parts are taken as they act there: a damper's table by the mean of its two slopes, and a map at the
    car's own setting. With a payload, all signals count from the laden rest.

    Args:
        car: A quarter, half or full car.
        damping: A constant rate in N s/m, or several as in {"damping_front": 1800}. Default: the car's own.

    Returns:
        A system whose `name` gives the rates. Its inputs are each corner's `road`, then each one's `force`,
        then the body's moments. A damped tyre adds `road_velocity`, which must be fed the road's slope in
        time. Its outputs are the car's states and outputs, except that a `StateSpace` has no constant
        term: `dynamic_tyre_load` is `tyre_load` without the static load.

    Example:
        >>> sm.state_space(sm.load_model("sedan"), damping="1.2 kN s/m").input_labels
        ['road', 'force']
    """
    import control

    *matrices, states, inputs, outputs = linear_car(car, damping)
    rates = " and ".join(f"{rate:.0f}" for rate in dict.fromkeys(_rates(model_of(car), damping).values()))
    name = f"{model_of(car).title} about rest, with a damping of {rates} N s/m"
    return control.ss(*matrices, dt=0, states=states, inputs=inputs, outputs=outputs, name=name)


def linear_car(car: AnyModel, damping: float | str | Mapping[str, float | str] | None = None) -> Plant:
    if not isinstance(car, AnyModel) or not (model := model_of(car).linearised()).corners:
        problem = f"expected a QuarterCar, a HalfCar, a FullCar or load_model(name), got {repr(car)[:60]}."
        raise InputError(problem, "car")
    size, rates = len(model.states), _rates(model_of(car), damping)
    inputs = [
        *(name for role in ("road", "force", "moment") for name, i in model.inputs.items() if i.role == role),
        *(corner.named("road_velocity") for corner in model.corners if corner.parts.tyre_damping),
    ]
    # A marker for each signal shows which input a term of the model belongs to.
    markers = {name: Signal(Op.TIME) for name in [*inputs, *rates]}
    columns = {markers[name]: size + k for k, name in enumerate(inputs)}
    factors = {markers[name]: rate for name, rate in rates.items()}
    matrix = np.zeros((len(model.units), size + len(inputs)))
    for row, column, gain, signal in model.equations(markers).terms:
        if column != FORCING:
            matrix[row, column] += gain if signal is ONE else gain * factors[signal]
        elif signal is not ONE:
            matrix[row, columns[signal]] += gain
    observed = np.vstack([np.eye(size, matrix.shape[1]), matrix[size:]])
    return Plant(
        matrix[:size, :size],
        matrix[:size, size:],
        observed[:, :size],
        observed[:, size:],
        list(model.states),
        inputs,
        [f"dynamic_{name}" if model.equilibrium(name) else name for name in model.units],
    )


def _rates(model: Model, damping: Any) -> dict[str, float]:
    dampers = {name: each for name, each in model.inputs.items() if each.role == "damping"}
    given = {} if damping is None else damping if isinstance(damping, Mapping) else {"damping": damping}
    for key in given:
        if key not in (known := all_keys(dampers)):
            raise InputError(f"the car has no such damper. {suggest(str(key), known)}", "damping", str(key))
    rates = {}
    for corner in model.corners:
        name = corner.named("damping")
        table = corner.fitted(given).damper if given.keys() & dampers[name].keys else corner.damper
        stated = given_for(dampers[name], given)[0]
        is_table = table and isinstance(stated, Damper | Mapping)
        rates[name] = _rate_of(table, corner) if table and is_table else _constant_damping(stated)
    return rates


def _rate_of(table: DamperTable, corner: Corner) -> float:
    setting = corner.parts.setting
    if table.settings is not None and not isinstance(setting, int | float):
        problem = "is a map, and the car has no constant setting. Give it one, or a rate, as in damping=1500."
        raise InputError(problem, "damping")
    return table.rate_at_rest(setting)


def _constant_damping(given: Any) -> float:
    with under("damping"):
        given = signal_in_si(given, RATE_UNIT)
    try:
        value = constant_value(as_signal(given))
    except InputError:
        value = None
    if value is None or not 0 <= value < np.inf:
        raise InputError(
            "a StateSpace needs one constant damping of at least 0. Give it in N s/m, as in damping=1500.",
            "damping",
        )
    return value
