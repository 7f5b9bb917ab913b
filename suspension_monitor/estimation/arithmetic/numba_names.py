"""The private names of numba that the kernels rest on. A release of numba may drop any of them."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Iterable

import numba

from ..._errors import UnsupportedNumba

# The first release that is not tested. pyproject.toml has the same cap.
UNTESTED = "0.69"
_NAMES = """
core.caching:FunctionCache._index_key
core.caching:IndexDataCacheFile._dump
core.caching:IndexDataCacheFile._load_index
core.codegen:JITCodeLibrary._finalize_final_module
core.codegen:JITCodeLibrary._optimize_final_module
core.codegen:JITCodeLibrary.add_ir_module
core.compiler:Compiler.compile_extra
core.cgutils:get_item_pointer
core.cgutils:raw_memcpy
core.cpu:CPUTargetOptions._nrt
core.dispatcher:Dispatcher._compile_for_args
core.dispatcher:Dispatcher.get_call_template
core.dispatcher:Dispatcher.get_overload
core.types:unliteral
""".split()  # noqa: SIM905


def require_names(names: Iterable[str]) -> None:
    """Each is a module of numba, a colon, and a name within it."""
    for name in names:
        module, _, path = name.partition(":")
        try:
            functools.reduce(getattr, path.split("."), importlib.import_module(f"numba.{module}"))
        except (ImportError, AttributeError):
            raise UnsupportedNumba(
                f"numba {numba.__version__} has no numba.{module}.{path}, which the proof's kernels need. "
                f'Install a tested release: pip install "numba<{UNTESTED}"'
            ) from None


require_names(_NAMES)
