"""Which code is the user's, and what it holds and assigns."""

from __future__ import annotations

import dis
import functools
import sys
import types
from abc import ABC, ABCMeta
from typing import Any, Generic

from ..refusals import LIBRARIES, PACKAGE

_PLAIN_BASES = (object, ABC, Generic, tuple, dict, types.SimpleNamespace)
NOT_COPIED = {"__dict__", "__weakref__", "__slots__", "__del__", "__init_subclass__", "__abstractmethods__"}
NOT_COPIED |= {"_abc_impl", "__orig_bases__", "__parameters__", "__dataclass_fields__", "__annotations__"}


def attributes(given: Any) -> dict[str, Any]:
    found = {}
    for kind in type(given).__mro__:
        for key, slot in vars(kind).items():
            if isinstance(slot, types.MemberDescriptorType) and key not in NOT_COPIED and hasattr(given, key):
                found[key] = getattr(given, key)
    return found | getattr(given, "__dict__", {})


def is_users(module: str | None) -> bool:
    """The bridges count, as they wrap users' functions. So does a user's own file named like a library's."""
    name = module or ""
    top = name.partition(".")[0]
    if top in sys.stdlib_module_names and top != "__main__":
        path = getattr(sys.modules.get(name), "__file__", None)
        return path is not None and not path.startswith((sys.base_prefix, sys.base_exec_prefix))
    return top not in LIBRARIES or name.startswith(f"{PACKAGE}.bridges")


def is_users_class(kind: type) -> bool:
    def is_own(base: type) -> bool:
        path = str(getattr(sys.modules.get(base.__module__), "__file__", ""))
        is_python = base.__flags__ & 1 << 9 and not base.__flags__ & 1 << 8  # on the heap, and mutable
        is_installed = "-packages" in path and not base.__module__.startswith(PACKAGE)
        return bool(is_python) and is_users(base.__module__) and not is_installed

    others = (base for base in kind.__mro__ if base not in _PLAIN_BASES)
    return type(kind) in (type, ABCMeta) and kind not in _PLAIN_BASES and all(map(is_own, others))


@functools.lru_cache(maxsize=1024)
def names_and_stores(code: types.CodeType) -> tuple[frozenset[str], frozenset[tuple[bool, str]]]:
    """The global names that the code uses, and the names that it assigns: whether global, and which."""
    names = set(code.co_names)
    stores = {
        (step.opname == "STORE_GLOBAL", step.argval)
        for step in dis.get_instructions(code)
        if step.opname in ("STORE_GLOBAL", "STORE_DEREF")
    }
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            more = names_and_stores(inner)
            names, stores = names | more[0], stores | more[1]
    return frozenset(names), frozenset(store for store in stores if store[0] or store[1] in code.co_freevars)
