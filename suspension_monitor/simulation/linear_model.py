"""The general model x' = A(t) x + B(t) u(t) + q(t), with outputs C(t) x, and curves of the state."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import PrivateAttr, model_validator

from .._errors import InputError, under
from ..estimation.flow import system
from ..estimation.flow.system import FORCING, MAX_STATES, Term
from ..estimation.signals.formulas import ZERO, Signal, parts_of_time
from ..tracing.user_signals import TracedSignal, as_signal
from ..vehicle.inputs import Place
from ..vehicle.model import ModelSettings
from .curves import MAX_CURVES, Curve
from .general_model import GeneralModel

MAX_SIGNALS = 2000  # the states and outputs together
_LONGEST_NAME = 100


class LinearModel(ModelSettings):
    """x' = A(t) x + B(t) u + q(t), in units of your own.

    Args:
        A, B, q: Arrays, or lists in which any entry may be a signal.
        states: Their names. Default: x1, x2 and so on.
        inputs: A name for each column of B.
        outputs: Further signals by name, each a row that multiplies the state.
        curves: Nonlinear terms, each a `Curve`.

    Example:
        >>> model = sm.LinearModel(A=[[0, 1], ["-4 - sin(t)", -0.5]], states=["position", "velocity"])
        >>> print(sm.run(sm.Scenario(t_span=(0, 5), x0=[1, 0], model=model)).status)
        ok
    """

    kind: Literal["linear"] = "linear"
    A: Any
    B: Any = None
    q: Any = None
    states: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    outputs: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies it)
    curves: tuple[Curve, ...] = ()
    description: str = ""
    source: str = ""

    _fixed: list[Term] = PrivateAttr(default_factory=list)
    _directions: list[list[Term]] = PrivateAttr(default_factory=list)
    _curves: list[system.Curve] = PrivateAttr(default_factory=list)
    _varying: dict[Place, Signal] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _read_entries(self) -> LinearModel:
        if self._directions or self._fixed:
            return self
        a = _rows(self.A, ("A",))
        size = len(a)
        if size > MAX_STATES or size + len(self.outputs) > MAX_SIGNALS or len(self.inputs) > MAX_STATES:
            raise InputError(
                f"the limits are {MAX_STATES} states, {MAX_STATES} inputs, and {MAX_SIGNALS} states "
                "and outputs together. Reduce the model.",
                "A" if size > MAX_STATES else "inputs" if len(self.inputs) > MAX_STATES else "outputs",
            )
        if not self.states:
            self.__dict__["states"] = tuple(f"x{i + 1}" for i in range(size))
        if len(self.states) != size:
            raise InputError(
                f"names {len(self.states)} states, but A has {size} rows. Name each once.", "states"
            )
        _require_names([("states", self.states), ("outputs", tuple(self.outputs))])
        _require_names([("inputs", self.inputs)])
        for row, entries in enumerate(a):
            self._fixed += self._row(row, entries, size, "state", ("A", row))
        for row, (name, entries) in enumerate(self.outputs.items(), size):
            self._fixed += self._row(row, entries, size, "state", ("outputs", name))
        if self.q is not None:
            self._fixed += [
                Term(i, FORCING, c, s) for _, i, c, s in self._row(0, self.q, size, "state", ("q",))
            ]
        self._read_b(size)
        self._read_curves(size)
        return self

    def _read_curves(self, size: int) -> None:
        if len(self.curves) > MAX_CURVES:
            raise InputError(f"the limit is {MAX_CURVES} of them. Reduce the model.", "curves")
        names = [curve.name or f"curve {k + 1}" for k, curve in enumerate(self.curves)]
        _require_names([("curves", names)])
        outputs = {name: row for row, name in enumerate(self.outputs, size)}
        for k, (name, curve) in enumerate(zip(names, self.curves, strict=True)):
            with under("curves", k):
                terms, placed = curve._placed(name, size + len(outputs) + k, size, outputs)
            self._fixed += terms
            self._curves.append(placed)
            self._varying["curves", k, "formula"] = sum(parts_of_time(placed.formula), ZERO)

    def _read_b(self, size: int) -> None:
        if (self.B is None) != (not self.inputs):
            raise InputError(
                'B and inputs go together: name one input for each column, as in inputs = ["u"].', "B"
            )
        if self.B is None:
            return
        b = _rows(self.B, ("B",))
        if len(b) != size:
            raise InputError(f"has {len(b)} rows, but there are {size} states. Give one row per state.", "B")
        self._directions = [[] for _ in self.inputs]
        for row, entries in enumerate(b):
            for term in self._row(row, entries, len(self.inputs), "input", ("B", row)):
                self._directions[term.column].append(term)

    def _row(self, row: int, given: Any, length: int, noun: str, place: Place) -> list[Term]:
        given = _dense(given, place)
        # A row or a column will do, but a whole matrix is not one of them flattened.
        is_vector = isinstance(given, np.ndarray) and given.size in given.shape
        entries = _rows(np.asarray(given).ravel() if is_vector else given, place)
        if len(entries) != length:
            raise InputError(f"needs one entry for each {noun}: {length}, not {len(entries)}.", *place)
        terms = []
        for column, entry in enumerate(entries):
            if type(entry) is not float or not math.isfinite(entry):
                try:
                    if isinstance(entry, Mapping) and "kind" in entry:
                        raise InputError(
                            "a named road cannot stand in a matrix. Give it as an input, through B."
                        )
                    signal = as_signal(entry)
                except InputError as error:
                    raise error.under(*place, column) from None
                if signal.literal is None or isinstance(signal, TracedSignal):
                    self._varying[(*place, column)] = signal
                if signal.literal is None:
                    terms.append(Term(row, column, 1.0, signal))
                    continue
                entry = signal.literal
            if entry:
                terms.append(Term(row, column, entry))
        return terms

    @property
    def units(self) -> dict[str, str]:
        """The unit of each state, then of each output. A general model does not know them."""
        return dict.fromkeys([*self.states, *self.outputs], "")

    def _assemble(self, inputs: Mapping[str, Any]) -> GeneralModel:
        directions = dict(zip(self.inputs, self._directions, strict=True))
        return GeneralModel(self.states, self.units, self._fixed, directions, self._varying, self._curves)


def _dense(given: Any, place: Place) -> Any:
    if hasattr(given, "toarray"):
        if max(given.shape) > MAX_STATES:
            raise InputError(f"the limit is {MAX_STATES} rows and columns. Reduce the model.", *place)
        return given.toarray()
    return given


def _rows(given: Any, place: Place) -> Sequence[Any]:
    given = _dense(given, place)
    if isinstance(given, np.ndarray) and given.ndim:
        given = np.asarray(given)
        given = given if given.ndim > 1 else given.tolist()
    if not isinstance(given, list | tuple | np.ndarray) or not np.iterable(given) or not len(given):
        remedy = (
            "Write rows, as in [[0], [1]]." if place[0] in ("A", "B") else "Give one entry for each state."
        )
        raise InputError(f"expected a list in square brackets, got {repr(given)[:60]}. {remedy}", *place)
    return list(given)


def _require_names(groups: Sequence[tuple[str, Sequence[str]]]) -> None:
    seen = set()
    for key, names in groups:
        for name in names:
            if not name.isprintable() or name != name.strip() or not 0 < len(name) <= _LONGEST_NAME:
                raise InputError(
                    f"{name[:40]!r} is not a usable name. Use 1 to {_LONGEST_NAME} printable characters.", key
                )
            if name in seen:
                raise InputError(f"'{name}' is used twice. Give each its own name.", key)
            seen.add(name)
