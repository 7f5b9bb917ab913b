"""The audit of a `solve_ivp` result against the right-hand side that it was given."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from ..monitor.result import Result, evaluate
from ..simulation.samples import checked_samples
from ..simulation.scenario import Scenario
from ..simulation.settings import Limit
from ..tracing.refusals import Nonlinear, Untraceable
from ..tracing.sampled import breaks_superposition, sample_system
from ..tracing.trace import SHARES, Call, TracedSystem, Visited, trace_system
from .scipy_solutions import Solve, read_solve
from .traced_model import model_of_trace

_POLE = re.compile(r"(?<=no finite value near t = )\S+")


def audit_ivp(
    fun: Callable[..., Any],
    solved: Any,
    *,
    args: Sequence[Any] | None = None,
    vectorized: bool = False,
    t_span: Sequence[float] | None = None,
    y0: ArrayLike | None = None,
    names: Sequence[str] = (),
    outputs: Mapping[str, Any] | None = None,
    limits: Sequence[Limit] = (),
    sampled: bool = False,
    method: str = "tight",
    dense_output: bool = True,
) -> Result:
    """Bound the error of a solve by scipy.

    If the solve has dense output, the error is that of `solved.sol`, as far as it reaches. Without any, it is
    that of the spline through the samples. All figures are in the units of `fun`.

    Args:
        fun: The right-hand side that was solved. It is called with symbols, to recover its equations.
        solved: What `solve_ivp` returned, or plain samples `(t, x)` with a row for each time.
        args, vectorized: As in that call.
        t_span, y0: Likewise. Without them, the exact solution starts at the first sample; give them if
            `t_eval` begins later than the solve did.
        names: For the states. Default: x1, x2 and so on.
        outputs: Further signals by name, each a row that multiplies the state.
        limits, method: As for a scenario and `run`.
        sampled: A `fun` that cannot be traced then gives `unknown` and `estimates`, in place of an error.
        dense_output: False bounds the spline even if there is dense output.

    Example:
        >>> from scipy.integrate import solve_ivp
        >>> fun = lambda t, x: [x[1], -40 * x[0] - x[1]]
        >>> sm.audit_ivp(fun, solve_ivp(fun, (0, 2), [0.1, 0])).signals["x1"].max_error_bound < 1e-3
        True
    """
    if not callable(fun):
        raise InputError(f"expected the function fun(t, x), got {repr(fun)[:60]}.", "fun")
    if args is not None and not np.iterable(args):
        raise InputError("expected a tuple, as in args=(1500,).", "args")
    extra = () if args is None else tuple(args)
    solve = read_solve(solved, t_span, y0, dense_output)
    span, x0, samples, interpolant, failure, clock, is_complex = solve
    for limit in limits if clock < 0 and isinstance(limits, list | tuple) else ():
        if limit.get("during") if isinstance(limit, Mapping) else getattr(limit, "during", None):
            raise InputError("a solve that runs backwards takes no window. Remove during.", "limits")
    call = Call(lambda t, x: fun(t, x[:, None] if vectorized else x, *extra), len(x0), clock, is_complex)
    traced = _system(call, solve, sampled)
    settings: dict[str, Any] = {"t_span": span, "x0": x0, "limits": limits}
    model: dict[str, Any] = {"states": _names(names, solve), "outputs": outputs or {}}
    try:
        scenario = Scenario(model=model_of_trace(traced, **model), **settings)
    except InputError as error:
        raise _in_callers_terms(error, clock) from None
    last = float(samples.t[-1])
    if last < span[1] - 1e-12 * (span[1] - span[0]):
        failure = failure or "the solution ends there. To audit only that far, end t_span there"
    covered = (
        scenario.replace(t_span=(span[0], last), limits=())
        if failure and span[0] < last < span[1]
        else scenario
    )
    if len(samples.t) > 1:
        samples = checked_samples(covered, *samples)
    interpolant = interpolant and interpolant.within(span[0], min(span[1], last))
    try:
        result = evaluate(scenario, samples, method, failure=failure, interpolant=interpolant, clock=clock)
    except InputError as error:
        if _POLE.search(error.problem):
            raise _in_callers_terms(error, clock) from None
        raise
    result._names_curve = True
    if clock < 0:
        result._remarks.append(
            "The solve runs backwards. Sentences give its own t; a time in an array, a table or a figure "
            "stands for -t."
        )
    if t_span is None and span[0] != 0:
        result._remarks.append(
            f"The first sample, at t = {clock * span[0]:.9g} s, is taken as the exact start. If the solve "
            "began earlier, pass its t_span and y0."
        )
    return result


def _names(names: Any, solve: Solve) -> Any:
    names = names.tolist() if isinstance(names, np.ndarray) else names
    if not solve.is_complex or not isinstance(names, list | tuple):
        return names
    whole = names or [f"x{k + 1}" for k in range(len(solve.x0) // 2)]
    return [f"{name}_{part}" for name in whole for part in ("real", "imag")]


def _in_callers_terms(error: InputError, clock: int) -> InputError:
    keys = error.keys
    if keys[:1] == ("states",):
        keys = ("names", *keys[1:])
    elif keys[:2] in (("model", "A"), ("model", "q")):
        keys = ("fun", keys[2])
    elif "curves" in keys[:2]:
        keys = ("fun",)
    return InputError(_POLE.sub(lambda time: f"{clock * float(time[0]) + 0.0:.9g}", error.problem), *keys)


def _system(call: Call, solve: Solve, sampled: bool) -> TracedSystem:
    t, x = solve.samples
    largest = np.abs(x).max(0)
    sizes = np.exp2(np.ceil(np.log2(np.where(largest > 1e-30, np.minimum(largest, 1e100), 1.0))))
    try:
        return trace_system(call, sizes, solve.span, Visited(t, x))
    except Nonlinear as error:
        raise Nonlinear(f"is nonlinear in a way that cannot be proved: {error.problem}.", "fun") from None
    except Untraceable as error:
        refusal = f"cannot be traced: {error.problem}."
    if not sampled:
        raise Untraceable(f"{refusal} For an estimate without proof, pass sampled=True.", "fun")
    picked, fun = (SHARES * len(t)).astype(int), call.in_reals
    if breaks_superposition(fun, t[picked], x[picked], sizes):
        raise Nonlinear(f"is nonlinear, so it cannot be sampled, and it {refusal}", "fun")
    return TracedSystem(sample_system(fun, sizes, solve.span), [])  # type: ignore[arg-type]
