"""Which code is the user's, and what it holds and assigns."""

from __future__ import annotations

import sys
import types
from abc import ABC, ABCMeta
from typing import Any, Generic

from ..user_code.places import PACKAGE, is_users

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


def is_users_class(kind: type) -> bool:
    def is_own(base: type) -> bool:
        path = str(getattr(sys.modules.get(base.__module__), "__file__", ""))
        is_python = base.__flags__ & 1 << 9 and not base.__flags__ & 1 << 8  # on the heap, and mutable
        is_installed = "-packages" in path and not base.__module__.startswith(PACKAGE)
        return bool(is_python) and is_users(base.__module__) and not is_installed

    others = (base for base in kind.__mro__ if base not in _PLAIN_BASES)
    return type(kind) in (type, ABCMeta) and kind not in _PLAIN_BASES and all(map(is_own, others))
