"""Compiling kernels with numba."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.core.types import unliteral
from numba.extending import register_jitable

from .cache import FOLDER, KernelCache
from .choice import choose
from .parts import PartCompiler, WholeCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# fastmath would void the rounding analysis, and a callee inherits it, like forceinline, unless it says no.
# No kernel allocates (see arena.py), so numba's runtime and its reference counting (_nrt) are off.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "fastmath": False,
    "forceinline": False,
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile `function` once that pays: on its own for Python, and as a part of any kernel that calls it."""
    compiled: Any = numba.jit(nopython=True, pipeline_class=WholeCompiler, **_OPTIONS)(function)
    if compiled is function:
        return function
    if FOLDER:
        compiled._cache = KernelCache(function)
    as_part: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    part: Any = numba.jit(nopython=True, pipeline_class=PartCompiler, **as_part)(function)
    # Called with a constant, as in f(0) or f(True), a part would be compiled again for that constant.
    compiled.get_call_template = lambda given, named: part.get_call_template(
        tuple(map(unliteral, given)), named
    )
    compiled.part = part
    compiled.get_overload = part.get_overload
    # numba asks this what to call, and only while it has no machine code for the arguments' types.
    compiled._compile_for_args = partial(choose, compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A small helper that is written into the kernels that call it. From Python it runs as written."""
    options = _OPTIONS | {"forceinline": True, "pipeline_class": PartCompiler}
    return cast(Function, register_jitable(**options)(function))


def chaining(function: Function) -> Function:
    """Takes arrays from an arena, and chains kernels. From Python it runs as written."""
    return cast(Function, register_jitable(**_OPTIONS | {"pipeline_class": PartCompiler})(function))
