"""The replica that is traced: in it, what takes plain numbers only has a stand-in that takes symbols too."""

from __future__ import annotations

import operator
import types
from typing import Any

import numpy as np

from ..arrays.indexing import Readable
from ..operations.routines import each
from ..refusals import SHARED_BUFFER, UNWATCHED, untraceable
from ..stand_ins.for_numpy import OF_NUMPY, vectorized
from ..stand_ins.for_python import BUILTINS, OF_PYTHON
from ..stand_ins.for_scipy import of_scipy
from ..stand_ins.interpolators import standing_in
from ..stand_ins.introspection import identical, perhaps_none
from ..symbols.memory import REMEMBERED
from ..symbols.values import Symbol, has_symbols, objects
from ..symbols.wrapping import FILLS_ARRAYS, fillable
from ..user_code.bytecode import loads_global, tests_identity
from ..user_code.places import current_place, is_copied
from ..user_code.probes import probed
from .early_joins import joining
from .numeric import WHOLE, Place, Replica

_STAND_INS = {id(real): stand_in for real, stand_in in (OF_PYTHON | OF_NUMPY).items()}


class SymbolicReplica(Replica):
    """The places in `remembered` are those that the function writes to, so they hold no known value."""

    def __init__(self, remembered: frozenset[Place], joins_early: bool) -> None:
        super().__init__(remembered)
        # A helper that stores anything which can be read back must run once only.
        self._joins_early = joins_early and all(origin and key is WHOLE for origin, key in remembered)
        self._builtins |= BUILTINS
        self._arrays: list[tuple[np.ndarray, np.ndarray, np.ndarray | None]] = []

    def _copy(self, given: Any) -> Any:
        found = _STAND_INS[id(given)] if id(given) in _STAND_INS else of_scipy(given)
        if found is not given or (found := standing_in(given)) is not given:
            return found
        if type(given) is np.vectorize:
            return vectorized(self.of(given.pyfunc), given)
        if type(given).__name__ in (
            "CPUDispatcher",
            "_lru_cache_wrapper",
        ):  # numba's jit, and functools.cache
            return self.of(given.__wrapped__)
        copy = super()._copy(given)
        is_helper = self._joins_early and type(given) is types.FunctionType and copy is not given
        return joining(copy, self._cannot_change) if is_helper else copy

    def _code(self, given: types.CodeType) -> types.CodeType:
        return probed(given, identical, perhaps_none if self._remembered else None)

    def inspect_call(self, frame: types.FrameType) -> None:
        """Code that could not be copied has no stand-ins, so it must not ask what a symbol is."""
        code = frame.f_code
        asks_type = not is_copied(frame) and loads_global(code, ("type", "id"))
        if (asks_type or tests_identity(code)) and has_symbols([*frame.f_locals.values()]):
            untraceable(current_place(frame.f_back if code.co_name == "<module>" else frame) + UNWATCHED)

    def _cannot_change(self, value: Any) -> bool:
        """Unnoticed, that is: any change to a copy is seen."""
        is_copy = (copy is value for _, copy in self._copies.values())
        return isinstance(value, Symbol | int | float | str) or value is None or any(is_copy)

    def _array(self, given: np.ndarray) -> Any:
        if type(given) not in (np.ndarray, np.matrix):
            return given
        if given.dtype == object:
            copy = each(self.of, np.asarray(given)).view(type(given))
        elif not FILLS_ARRAYS.get() or (copy := fillable(given)) is given:
            copy = given.view(Readable if type(given) is np.ndarray else np.matrix)
            copy.flags.writeable = False
            self._arrays.append((given, copy, None))
            return copy
        entries = objects(copy)
        for origin, place in self._remembered:
            if origin == id(given) and place is not WHOLE:
                entries[place] = REMEMBERED  # type: ignore[call-overload]
        self._arrays.append((given, entries, entries.copy()))
        return copy

    def writes(self) -> set[Place]:
        for given, entries, before in self._arrays:
            if before is None:
                continue
            changed = np.argwhere(each(operator.is_not, entries, before))
            if len(changed) and sum(np.shares_memory(given, other) for other, *_ in self._arrays) > 1:
                raise untraceable(SHARED_BUFFER)
            self._written |= {(id(given), tuple(place.tolist())) for place in changed}
        return super().writes()
