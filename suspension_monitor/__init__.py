"""Proved error bounds and safety verdicts for simulations of car suspensions.

The names in `__all__` are the public interface. Everything else is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import figures as figures
    from . import roads as roads
    from ._errors import InputError as InputError
    from .bridges.can_frames import CanPublisher as CanPublisher
    from .bridges.control_block import control_block as control_block
    from .bridges.control_systems import audit_response as audit_response
    from .bridges.scipy_ivp import audit_ivp as audit_ivp
    from .bridges.scripts.watching import auditing as auditing
    from .bridges.state_space import state_space as state_space
    from .estimation.signals.formulas import Table as Table
    from .files.scenarios import load_model as load_model
    from .files.scenarios import load_scenario as load_scenario
    from .files.scenarios import load_signal as load_signal
    from .loop.drive import drive as drive
    from .loop.guard import Guard as Guard
    from .monitor.live import Monitor as Monitor
    from .monitor.result import Result as Result
    from .monitor.result import audit as audit
    from .monitor.result import run as run
    from .monitor.status import Status as Status
    from .monitor.supervisor import Action as Action
    from .monitor.supervisor import Supervisor as Supervisor
    from .monitor.verdict import Verdict as Verdict
    from .report.write import write_report as write_report
    from .simulation.curves import Curve as Curve
    from .simulation.linear_model import LinearModel as LinearModel
    from .simulation.loop_settings import Loop as Loop
    from .simulation.ode_model import OdeModel as OdeModel
    from .simulation.scenario import Scenario as Scenario
    from .simulation.settings import Limit as Limit
    from .simulation.settings import Solver as Solver
    from .studies.sweep import sweep as sweep
    from .studies.tune import tune as tune
    from .tracing.sampled import sampled as sampled
    from .vehicle.cars.quarter_car import QuarterCar as QuarterCar
    from .vehicle.cars.whole_cars import Axle as Axle
    from .vehicle.cars.whole_cars import FullCar as FullCar
    from .vehicle.cars.whole_cars import HalfCar as HalfCar
    from .vehicle.parts.damper import Damper as Damper
    from .vehicle.parts.friction import Friction as Friction
    from .vehicle.parts.springs import SpringCurve as SpringCurve
    from .vehicle.parts.springs import Stop as Stop

# Names are imported when first used, which keeps numba and scipy off the start-up path.
_HOMES = {
    "Action": ".monitor.supervisor",
    "Axle": ".vehicle.cars.whole_cars",
    "CanPublisher": ".bridges.can_frames",
    "Curve": ".simulation.curves",
    "Damper": ".vehicle.parts.damper",
    "FullCar": ".vehicle.cars.whole_cars",
    "Guard": ".loop.guard",
    "HalfCar": ".vehicle.cars.whole_cars",
    "InputError": "._errors",
    "Limit": ".simulation.settings",
    "Friction": ".vehicle.parts.friction",
    "LinearModel": ".simulation.linear_model",
    "OdeModel": ".simulation.ode_model",
    "Loop": ".simulation.loop_settings",
    "Monitor": ".monitor.live",
    "QuarterCar": ".vehicle.cars.quarter_car",
    "Result": ".monitor.result",
    "Scenario": ".simulation.scenario",
    "Solver": ".simulation.settings",
    "SpringCurve": ".vehicle.parts.springs",
    "Status": ".monitor.status",
    "Stop": ".vehicle.parts.springs",
    "Supervisor": ".monitor.supervisor",
    "Table": ".estimation.signals.formulas",
    "Verdict": ".monitor.verdict",
    "audit": ".monitor.result",
    "audit_ivp": ".bridges.scipy_ivp",
    "audit_response": ".bridges.control_systems",
    "auditing": ".bridges.scripts.watching",
    "control_block": ".bridges.control_block",
    "drive": ".loop.drive",
    "figures": ".figures",
    "load_model": ".files.scenarios",
    "load_scenario": ".files.scenarios",
    "load_signal": ".files.scenarios",
    "roads": ".roads",
    "run": ".monitor.result",
    "sampled": ".tracing.sampled",
    "state_space": ".bridges.state_space",
    "sweep": ".studies.sweep",
    "tune": ".studies.tune",
    "write_report": ".report.write",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = import_module(_HOMES[name], __name__)
    globals()[name] = home if _HOMES[name] == f".{name}" else getattr(home, name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
