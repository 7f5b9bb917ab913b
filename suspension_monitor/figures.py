"""The figures of a report, from the result of `run` or `audit`.

Each is a new matplotlib `Figure` that pyplot does not know of. Save it with `figure.savefig(path)`.
"""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure

from ._errors import InputError
from .monitor.result import Result
from .report.pages.plotting import styled
from .report.run import car_section, curves, error_figures, motion_figures, whole_car_section
from .report.run.by_corner import is_whole_car

__all__ = ["errors", "inputs", "residual", "signals", "transmissibility"]


@styled()
def signals(result: Result, names: Sequence[str] | None = None) -> Figure:
    """Signals with their enclosures, limits and first crossings, in SI units.

    Args:
        result: Of `run` or an audit.
        names: The signals. Default: those that have a limit.

    Example:
        >>> sm.figures.signals(sm.run(sm.load_scenario("speed-bump"))).savefig("signals.png")
    """
    return motion_figures.signals_figure(result, curves.chosen_signals(_checked(result), names))


@styled()
def errors(result: Result, names: Sequence[str] | None = None) -> Figure:
    """Error bounds by both methods, with the lower bound and `max_error`. It runs the other method's proof.

    Args:
        result: Of `run` or an audit.
        names: As for `signals`.

    Example:
        >>> sm.figures.errors(sm.run(sm.load_scenario("speed-bump"))).savefig("errors.png")
    """
    chosen = curves.chosen_signals(_checked(result), names)
    return error_figures.errors_figure(result, chosen, curves.by_other_method(result))


@styled()
def residual(result: Result) -> Figure:
    """The interpolating solution's largest residual in each step. It is sampled, not proved.

    Args:
        result: Of `run` or an audit.

    Example:
        >>> sm.figures.residual(sm.run(sm.load_scenario("speed-bump"))).savefig("residual.png")
    """
    return error_figures.residual_figure(_checked(result))


@styled()
def inputs(result: Result) -> Figure:
    """A car's road, damping and force, or a general model's first five inputs, with their uncertainty.

    Args:
        result: Of `run` or an audit.

    Example:
        >>> sm.figures.inputs(sm.run(sm.load_scenario("speed-bump"))).savefig("inputs.png")
    """
    if not motion_figures.shown_inputs(_checked(result)):
        raise InputError("its model has no inputs to draw.", "result")
    return motion_figures.inputs_figure(result)


@styled()
def transmissibility(result: Result) -> Figure:
    """A car's response to the road against the frequency in Hz, over the range of its damping.

    For a half or full car: the body's response to the first wheel's road, at the middle of that range.

    Args:
        result: Of `run` or an audit.

    Example:
        >>> sm.figures.transmissibility(sm.run(sm.load_scenario("speed-bump"))).savefig("response.png")
    """
    if not _checked(result).scenario._model.corners:
        raise InputError("its model is not a car, so there is no road to respond to.", "result")
    if is_whole_car(result):
        return whole_car_section.response_figure(result)
    return car_section.transmissibility_figure(result.scenario.model, car_section.damping_range(result))


def _checked(result: object) -> Result:
    if not isinstance(result, Result):
        raise InputError(f"expected what run or audit returns, got {repr(result)[:60]}.", "result")
    return result
