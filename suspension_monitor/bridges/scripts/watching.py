"""Auditing each solve at the moment that it is made."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, TypeVar

from ..._errors import InputError
from ...monitor.result import Result
from .audits import ScriptAudit
from .calls import Call, LimitsFor, Prover, Reader
from .hooks import intercepting
from .integrators import read_ode, read_odeint, read_solve_ivp
from .places import find_caller
from .responses import read_dlsim, read_forced_response, read_input_output_response, read_lsim
from .side_effects import quietly

_READERS: dict[str, dict[str, Reader]] = {
    "scipy.integrate": {"solve_ivp": read_solve_ivp, "odeint": read_odeint, "ode.integrate": read_ode},
    "scipy.signal": {"lsim": read_lsim, "dlsim": read_dlsim},
    "control": {"forced_response": read_forced_response, "input_output_response": read_input_output_response},
}
# These pass a list of systems on to themselves and to each other, and then the inner call is the solve.
_PASSED_ON = tuple(_READERS["control"].values())
# A remedy for callers of audit_ivp, which a script has no way to follow.
_ARGUMENT_ADVICE = re.compile(r" For an estimate without proof, pass sampled=True\.")
_Proved = TypeVar("_Proved")


class _Watch:
    """The one set of hooks, shared by all the blocks that are open."""

    def __init__(self) -> None:
        self.open: list[ScriptAudit] = []
        self._hooks, self._process = ExitStack(), 0
        # Threads take turns, as an audit sets the variables of a right-hand side back.
        self._turn = threading.RLock()
        self._under_way: list[Call] = []
        self._is_auditing = False

    def join(self, audits: ScriptAudit) -> None:
        with self._turn:
            if not self.open:
                handlers = {
                    module: {name: partial(self._handle, reader) for name, reader in readers.items()}
                    for module, readers in _READERS.items()
                }
                self._hooks.enter_context(intercepting(handlers))
                self._process = os.getpid()
            self.open.append(audits)

    def leave(self, audits: ScriptAudit) -> None:
        with self._turn:
            self.open.remove(audits)
            if not self.open:
                self._hooks.close()

    def _handle(
        self, reader: Reader, function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> Any:
        call = Call(function, args, kwargs, [])
        if os.getpid() != self._process:
            for audits in self.open:
                audits._forked[0] = 1
            return call.make()
        with self._turn:
            caller = find_caller()
            if self._is_auditing or caller.is_monitor:
                return call.make()
            if caller.is_inner and self._under_way and reader not in _PASSED_ON:
                returned = call.make()
                self._under_way[-1].inner.append((call, returned))
                return returned
            self._under_way.append(call)
            try:
                returned, prove = reader(call)
            finally:
                self._under_way.pop()
            for audits in self.open:
                if outcome := self._outcome(prove, audits):
                    audits._add(caller.place, outcome)
            return returned

    def _outcome(self, prove: Prover, audits: ScriptAudit) -> Result | str | None:
        self._is_auditing = True
        try:
            return outcome_of(prove, audits)
        finally:
            self._is_auditing = False


def outcome_of(prove: Callable[[LimitsFor], _Proved], audits: ScriptAudit) -> _Proved | str:
    """No failure of an audit may reach the code that is audited."""
    try:
        with quietly():
            return prove(audits._limits_for)
    except InputError as error:
        return _in_scripts_terms(error)
    except Exception as error:
        return f"an internal error stopped its audit ({error!r:.200}). Please report it."


def _in_scripts_terms(error: InputError) -> str:
    match error.keys:
        case ("fun",):
            error = InputError(f"the right-hand side {error.problem}")
        case ("fun", int(row)):
            error = InputError(f"row {row + 1} of the right-hand side {error.problem}")
        case ("solved",):
            error = InputError(f"the solution {error.problem}")
    return _ARGUMENT_ADVICE.sub("", str(error))


_WATCH = _Watch()


@contextmanager
def auditing(*, max_error: float | str | Mapping[str, float | str] | None = None) -> Iterator[ScriptAudit]:
    """Audit each solve by scipy or python-control inside the block, and leave its results as they are.

    Args:
        max_error: A limit on the error of every state and output, in its own unit. A dict gives limits by
            name, in which "*" names the rest.

    Yields:
        The audits, with `status`, `summary` and `audits`. Print them, or give them to `write_report`.

    Example:
        >>> import scipy.integrate
        >>> with sm.auditing(max_error=1e-9) as found:
        ...     solved = scipy.integrate.solve_ivp(lambda t, x: -x, (0, 1), [1.0])
        >>> print(found.status)
        critical
    """
    audits = ScriptAudit(max_error)
    _WATCH.join(audits)
    try:
        yield audits
    except BaseException as error:
        audits._stopped = f"the block was stopped by {type(error).__name__}."
        raise
    finally:
        _WATCH.leave(audits)
