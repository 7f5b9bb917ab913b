"""A private copy of a function and of all that it reaches: globals, closures, objects, classes and modules.

The trace runs on the copy. So nothing of the user's is patched, no other thread can notice, and there is
nothing to put back. The copy also shows what the function writes to.
"""

from __future__ import annotations

import builtins
import contextlib
import functools
import io
import operator
import types
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, Generic

import numpy as np

from ..symbols.memory import REMEMBERED
from ..user_code.bytecode import names_and_stores
from ..user_code.places import is_users
from .containers import Dict, List, Module, Namespace, Noise, Record, Unusable, cached
from .inspection import NOT_COPIED, attributes, is_users_class
from .output import Output

Place = tuple[int, Hashable]  # the identity of an original, and a key in it
WHOLE = object()

_ATOMS = {int, float, complex, bool, str, bytes, type(None), np.float64, np.int64, range}
_MODULE_KEYS = ("__name__", "__package__", "__spec__")


class Replica:
    """A copy that works with numbers. It only keeps the function's side effects away from the user's data."""

    def __init__(self, remembered: frozenset[Place] = frozenset()) -> None:
        self._remembered, self._written = remembered, set[Place]()
        self._copies: dict[int, tuple[Any, Any]] = {}
        self._watched: list[tuple[int, Callable[[], Mapping[Any, Any]], dict[Any, Any], bool]] = []
        self._origins: dict[int, int] = {}
        self._noise = Noise(self._has_effect)
        self._output = Output(self._has_effect)
        self._builtins = vars(builtins) | {"__import__": self._imported, "print": self._output.print}

    def of(self, given: Any) -> Any:
        if type(given) in _ATOMS:
            return given
        if (id(given), WHOLE) in self._remembered:
            return REMEMBERED
        return (
            self._copies[id(given)][1] if id(given) in self._copies else self._kept(given, self._copy(given))
        )

    def writes(self) -> set[Place]:
        """Every place that the copy has written to so far."""
        for origin, contents, before, grows_whole in self._watched:
            now = contents()
            if grows_whole and now.keys() != before.keys():
                self._written.add((origin, WHOLE))
            elif now.keys() != before.keys() or not all(map(operator.is_, now.values(), before.values())):
                keys = now.keys() | before.keys()
                self._written |= {(origin, k) for k in keys if now.get(k, WHOLE) is not before.get(k, WHOLE)}
        return self._written

    def _kept(self, given: Any, copy: Any) -> Any:
        self._copies[id(given)] = given, copy
        return copy

    def _entry(self, owner: Any, key: Hashable, value: Any) -> Any:
        return REMEMBERED if (id(owner), key) in self._remembered else self.of(value)

    def _entries(self, owner: Any, entries: Mapping[Any, Any]) -> dict[Any, Any]:
        late = {key: REMEMBERED for origin, key in self._remembered if origin == id(owner)}
        return {key: self._entry(owner, key, value) for key, value in list(entries.items())} | late

    def _writer(self, owner: Any) -> Callable[[Any], None]:
        return lambda key: self._written.add((id(owner), WHOLE if key is None else key))

    def _watch(
        self, owner: Any, contents: Callable[[], Mapping[Any, Any]], grows_whole: bool = False
    ) -> None:
        self._watched.append((id(owner), contents, dict(contents()), grows_whole))

    def _has_effect(self) -> None:
        self._written.add((0, WHOLE))

    def _imported(self, *given: Any, **named: Any) -> Any:
        return self.of(builtins.__import__(*given, **named))

    def _copy(self, given: Any) -> Any:
        kind = type(given)
        if isinstance(given, np.ndarray):
            return self._array(given)
        if stand_in := self._noise.standing_in(given) or self._output.standing_in(given):
            return stand_in
        if isinstance(given, types.ModuleType):
            return self._module(given)
        if kind is types.FunctionType:
            return self._function(given)
        if isinstance(given, type):
            return self._class(given)
        if kind in (list, dict, deque, set):
            return self._container(given)
        if kind in (defaultdict, OrderedDict):
            return self._refilled(given, self._kept(given, given.copy()))
        if kind is tuple:
            return tuple(map(self.of, given))
        if isinstance(given, io.IOBase | Iterator):
            return Unusable(self._has_effect)
        if kind is types.SimpleNamespace or is_users_class(kind):
            return self._instance(given)
        return self._wrapper(given)

    def _wrapper(self, given: Any) -> Any:
        """Something that holds a function."""
        kind = type(given)
        if kind is types.MethodType:
            return kind(self.of(given.__func__), self.of(given.__self__))
        if kind is types.BuiltinMethodType and isinstance(given.__self__, list | dict | deque | np.ndarray):
            return getattr(self.of(given.__self__), given.__name__)
        if kind is functools.partial:
            return kind(self.of(given.func), *self.of(given.args), **self.of(given.keywords))
        if kind in (staticmethod, classmethod):
            return kind(self.of(given.__func__))
        if kind is property:
            return kind(*map(self.of, (given.fget, given.fset, given.fdel)))
        if kind is functools.cached_property:
            return (
                functools.cached_property(self.of(given.func))
                if given.attrname is None
                else cached(self.of(given.func))
            )
        return given

    def _array(self, given: np.ndarray) -> Any:
        return given.copy("K")

    def _container(self, given: Any) -> Any:
        if type(given) in (deque, set):
            copy = given.copy()
            self._watch(given, lambda: dict.fromkeys(map(id, copy)) | {(len(copy),): None}, True)
            return copy
        copy = self._kept(given, (List if type(given) is list else Dict)())
        copy.wrote = self._writer(given)
        if type(given) is dict:
            dict.update(copy, self._entries(given, given))
        elif set(map(type, given)) <= _ATOMS and all(origin != id(given) for origin, _ in self._remembered):
            list.extend(copy, given)
        else:
            list.extend(copy, self._entries(given, dict(enumerate(given))).values())
        return copy

    def _refilled(self, given: dict[Any, Any], copy: dict[Any, Any]) -> Any:
        for key, value in self._entries(given, given).items():
            (OrderedDict if type(copy) is OrderedDict else dict).__setitem__(copy, key, value)
        self._watch(given, lambda: copy)
        return copy

    def _namespace(self, real: dict[str, Any]) -> Namespace:
        if -id(real) not in self._copies:
            space = Namespace(
                {key: real[key] for key in _MODULE_KEYS if key in real}, __builtins__=self._builtins
            )
            space.find = lambda key: self._entry(real, key, real[key])
            space.update({key: REMEMBERED for origin, key in self._remembered if origin == id(real)})  # type: ignore[misc]
            self._copies[-id(real)] = real, space
        return self._copies[-id(real)][1]

    def _module(self, given: types.ModuleType) -> Module:
        return Module(given, self._namespace(vars(given)), self.of, self._writer(vars(given)))

    def _code(self, given: types.CodeType) -> types.CodeType:
        return given

    def _function(self, given: types.FunctionType) -> Any:
        """A library's function is shared, unless it has a closure, which may hold a user's function."""
        code, real, is_own = given.__code__, given.__globals__, is_users(given.__globals__.get("__name__"))
        if not is_own and not (given.__closure__ and "<locals>" in given.__qualname__):
            return given
        cells = given.__closure__ or ()
        new = [cell for cell in cells if id(cell) not in self._copies]
        closure = tuple(
            self._kept(cell, types.CellType()) if any(cell is c for c in new) else self.of(cell)
            for cell in cells
        )
        space = self._namespace(real) if is_own else real
        copy = types.FunctionType(self._code(code) if is_own else code, space, given.__name__, None, closure)
        names, stores = names_and_stores(code)
        places: set[Place] = {(id(real), name) for is_global, name in stores if is_global and is_own}
        places |= {
            (id(c), 0) for name, c in zip(code.co_freevars, cells, strict=True) if (False, name) in stores
        }

        def noting_stores(*arguments: Any, **named: Any) -> Any:
            self._written |= places
            return copy(*arguments, **named)

        outer = self._kept(given, noting_stores if places else copy)
        for cell in new:
            with contextlib.suppress(ValueError):  # a cell that is still empty
                self._copies[id(cell)][1].cell_contents = self._entry(cell, 0, cell.cell_contents)
        copy.__defaults__, copy.__kwdefaults__ = self.of(given.__defaults__), self.of(given.__kwdefaults__)
        vars(outer).update(self._entries(given, vars(given)))
        self._watch(given, lambda: vars(outer))
        if is_own and not names.isdisjoint(("eval", "exec", "globals")):  # these ask for no missing name
            space.update({key: space[key] for key in list(real)})
        return outer

    def _class(self, given: type) -> type:
        if not is_users_class(given):
            return given
        bases = tuple(self.of(base) for base in given.__bases__ if base is not Generic)
        if id(given) in self._copies:
            return self._copies[id(given)][1]
        copy: Any = self._kept(given, type(given)(given.__name__, bases, {}))
        members = {
            key: value
            for key, value in vars(given).items()
            if key not in NOT_COPIED and not isinstance(value, types.MemberDescriptorType)
        }
        for key, value in self._entries(given, members).items():
            setattr(copy, key, value)
        if "__dataclass_fields__" in vars(given):
            copy.__dataclass_fields__ = given.__dataclass_fields__  # type: ignore[attr-defined]
        store = vars(copy).get("__setattr__")

        def noting_store(instance: Any, key: str, value: Any) -> None:
            if id(instance) in self._origins:
                self._written.add((self._origins[id(instance)], key))
            store(instance, key, value) if store else super(copy, instance).__setattr__(key, value)

        copy.__setattr__ = noting_store
        self._watch(given, lambda: vars(copy))
        return copy

    def _instance(self, given: Any) -> Any:
        kind: Any = Record if type(given) is types.SimpleNamespace else self.of(type(given))
        if id(given) in self._copies:
            return self._copies[id(given)][1]
        if isinstance(given, tuple):
            copy = tuple.__new__(kind, map(self.of, given))
        else:
            base: Any = next(
                base for base in (types.SimpleNamespace, dict, object) if isinstance(given, base)
            )
            copy = base.__new__(kind)
        self._kept(given, copy)
        self._origins[id(copy)] = id(given)
        if isinstance(given, dict):
            self._refilled(given, copy)
            if vars(given) is given:
                object.__setattr__(copy, "__dict__", copy)
        if kind is Record:
            object.__setattr__(copy, "_wrote", self._writer(given))
        vars(copy).update(self._entries(given, attributes(given)))
        self._watch(given, lambda: vars(copy))
        return copy
