"""Compiling a function only as a part of its callers.

numba optimises every function together with all that it calls, and makes machine code of it. A helper six
calls deep would go through that six times. A part stops short of both, and leaves them to the outermost
kernel.
"""

from __future__ import annotations

from functools import cache
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite.binding import Linkage, parse_assembly
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from .indices import is_ours, trust_our_indices

_MOST_BLOCKS = 6


@cache
def _can_add_attributes() -> bool:
    """An older llvmlite gives a function's attribute to its result, and LLVM then aborts the process."""
    module = parse_assembly("declare i32 @probe()")
    module.get_function("probe").add_function_attribute("noinline")
    return "noinline i32" not in str(module)


class _Library(JITCodeLibrary):
    """Our loops are short, or on packs already. Unrolled for a modern core, they only swell a cold cycle."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and module.triple.startswith("x86_64"):
                set.add(function.attributes, '"tune-cpu"="x86-64"')  # llvmlite does not list this one
        super().add_ir_module(module)


class _PartLibrary(_Library):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """There is no machine code to tell about its Python environment, and kernels use none."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class _WholeLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Private parts lose the many fields of their arrays that they never read.

        Large ones stay apart even with one caller: a huge function is slow to compile, and spills registers.
        """
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = Linkage.internal
                is_inlined = any(b"alwaysinline" in attribute for attribute in function.attributes)
                is_large = sum(1 for _ in function.blocks) > _MOST_BLOCKS
                if is_ours(function.name) and is_large and not is_inlined and _can_add_attributes():
                    function.add_function_attribute("noinline")
        config: Any = numba.config
        users_choice = config.LOOP_VECTORIZE
        config.LOOP_VECTORIZE = 0
        try:
            super()._optimize_final_module()
        finally:
            config.LOOP_VECTORIZE = users_choice


class WholeCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        trust_our_indices()
        self.state.library = _WholeLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class PartCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
