"""What a function may have left behind on an earlier call. It may be stored or counted up, but not used."""

from __future__ import annotations

import sys
from typing import Any, NoReturn

from numpy.lib.mixins import NDArrayOperatorsMixin

from ..algebra.paths import PATH
from ..refusals import MEMORY, untraceable
from .text import Unreadable, mark_printed


class Remembered(Unreadable, NDArrayOperatorsMixin):
    """Whatever is worked out from it is remembered too. A test of it is followed both ways."""

    def _itself(self, *given: Any, **named: Any) -> Remembered:
        return self

    __array_ufunc__ = __array_function__ = __getitem__ = __round__ = _itself
    __setitem__ = __delitem__ = __enter__ = __exit__ = _itself

    def __call__(self, *given: Any, **named: Any) -> Remembered:
        mark_printed(sys._getframe(1))
        return self

    def append(self, item: Any) -> None:
        mark_printed(sys._getframe(1))

    extend = append

    def __getattr__(self, name: str) -> Remembered:
        if name.startswith("__"):
            raise AttributeError(name)
        return self

    def __bool__(self) -> bool:
        return PATH.get().guesses()

    def __contains__(self, item: Any) -> bool:
        return bool(self)

    def __float__(self) -> NoReturn:
        raise untraceable(MEMORY)

    __int__ = __index__ = __iter__ = __float__


REMEMBERED = Remembered()
