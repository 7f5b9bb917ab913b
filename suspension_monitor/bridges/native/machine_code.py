"""A compiled kernel as an object file, with one entry: `int entry(void *block, const uint64_t *table)`.

The entry builds the kernel's arguments from a `Block`'s table, so the object serves every scenario whose
arguments have the same types. It returns 0 unless the kernel raised.
"""

from __future__ import annotations

import hashlib
import itertools
import logging
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, cast

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..._errors import InputError
from ...estimation.arithmetic.cache import FOLDER
from ...estimation.arithmetic.compiling import bound
from ...estimation.pipeline.stages import advance_proof
from ...files.storage.atomic import replacing
from .targets import Target

_log = logging.getLogger(__name__)
_KERNEL: Any = advance_proof
_WORD, _BYTE = ir.IntType(64), ir.IntType(8)
# The entry's name as it is cached. An export writes its own over it, in the object's table of strings.
_BLANK_NAME = "suspension_monitor_entry_whose_name_each_export_writes_over_0123456789"
_CHECKSUM_BYTES = 32
_TUNING = '"tune-cpu"="x86-64"'  # from arithmetic/parts.py

WIDE, BASELINE = "x86-64-v3", "x86-64"
WIDE_FEATURES = ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "popcnt", "sse4.2", "xsave")


class Call(NamedTuple):
    """Of a kernel, by the C around it."""

    name: str
    kernel: Any
    arguments: tuple[Any, ...]


def require_compiler() -> None:
    if not hasattr(_KERNEL, "py_func"):
        raise InputError("export needs the compiled kernels. Unset it.", "NUMBA_DISABLE_JIT")


def processor() -> str:
    """For x86-64, a standard level that this machine has, so that the code runs on other makes too."""
    features = _KERNEL.targetctx.codegen().magic_tuple()[2].split(",")
    return WIDE if all(f"+{name}" in features for name in WIDE_FEATURES) else BASELINE


def kernel_object(call: Call, target: Target, level: str, name: str) -> bytes:
    """Its only global symbol is `name`. The `level` counts on x86-64."""
    bound(call.kernel, *call.arguments)
    compiled = call.kernel.overloads[tuple(map(call.kernel.typeof_pyval, call.arguments))]
    entry = str(_entry(compiled.fndesc))
    kernel = compiled.library._get_module_for_linking().as_bitcode()
    machine = target.triple, level if target.is_x86 else "generic"
    key = hashlib.sha256(Path(__file__).read_bytes() + f"{machine}{entry}".encode() + kernel).hexdigest()
    path = Path(FOLDER, f"native-{key[:32]}.bin") if FOLDER else None
    if not (content := _load(path)):
        _log.info("Making machine code of %s for %s%s.", name, target.title, ", once" if path else "")
        content = _emit(entry, kernel, *machine)
        if path:
            with suppress(InputError), replacing(path) as temporary:
                temporary.write_bytes(hashlib.sha256(content).digest() + content)
    blank = _BLANK_NAME.encode()
    assert content.count(blank) == 1 and len(name) <= len(blank)
    return content.replace(blank, name.encode().ljust(len(blank), b"\0"))


def _load(path: Path | None) -> bytes | None:
    try:
        stored = path.read_bytes() if path else b""
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def _emit(entry: str, kernel: bytes, triple: str, level: str) -> bytes:
    """The kernel is optimised already. No pass runs on it here, and LLVM fuses no operations unasked."""
    context = llvm.create_context()
    module, parts = llvm.parse_assembly(entry, context), llvm.parse_bitcode(kernel, context)
    # The linker takes only those of these that the entry reaches, which leaves Python's wrapper behind.
    for value in _definitions(parts):
        value.linkage = llvm.Linkage.linkonce_odr
    module.link_in(parts)
    for value in _definitions(module):
        if value.name != _BLANK_NAME:
            value.linkage = llvm.Linkage.internal
        elif "windows" not in triple:  # a DLL shows only what it lists
            value.visibility = llvm.Visibility.hidden
    module.verify()
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple(triple).create_target_machine(
        level, opt=3, reloc="pic", codemodel="small"
    )
    if module.triple != triple:
        # The kernels use no machine's own instructions, and all targets lay their numbers out alike.
        text = str(module) if triple.startswith("x86_64") else str(module).replace(_TUNING, "")
        module = llvm.parse_assembly(text, llvm.create_context())
        module.triple = triple
        module.data_layout = str(machine.target_data)
    return machine.emit_object(module)


def _definitions(module: Any) -> list[Any]:
    return [value for value in (*module.functions, *module.global_variables) if not value.is_declaration]


def _entry(function: Any) -> ir.Module:
    context = _KERNEL.targetctx
    module = context.create_module("entry")
    signature = ir.FunctionType(ir.IntType(32), [_BYTE.as_pointer(), _WORD.as_pointer()])
    entry = ir.Function(module, signature, _BLANK_NAME)
    builder, (block, table) = ir.IRBuilder(entry.append_basic_block()), entry.args
    words = (builder.load(builder.gep(table, [_WORD(k)])) for k in itertools.count())
    values = [_argument(context, builder, kind, block, words) for kind in function.argtypes]
    callee = ir.Function(
        module,
        context.call_conv.get_function_type(function.restype, function.argtypes),
        function.mangled_name,
    )
    status, _ = context.call_conv.call_function(builder, callee, function.restype, function.argtypes, values)
    builder.ret(status.code)
    return module


def _argument(context: Any, builder: Any, kind: Any, block: Any, words: Iterator[Any]) -> Any:
    """Reads the words in the order of `Block.table`."""
    if isinstance(kind, types.BaseTuple):
        parts = [_argument(context, builder, each, block, words) for each in cast(Any, kind)]
        return context.make_tuple(builder, kind, parts)
    if isinstance(kind, types.Array):
        array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
        data = builder.bitcast(builder.gep(block, [next(words)]), item.as_pointer())
        shape, size = [next(words) for _ in range(kind.ndim)], cgutils.intp_t(context.get_abi_sizeof(item))
        strides = list(itertools.accumulate(shape[:0:-1], builder.mul, initial=size))[::-1]
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
        return array._getvalue()
    if kind == types.none:
        return context.get_dummy_value()
    if kind == types.float64:
        return builder.bitcast(next(words), ir.DoubleType())
    if isinstance(kind, types.Integer | types.Boolean):
        return builder.trunc(next(words), context.get_value_type(kind))
    raise TypeError(f"an argument of type {kind} cannot be exported")
