"""The number by which a program, or an FMU's importer, tells one export from every other."""

from __future__ import annotations

import hashlib
from pathlib import Path

from ... import estimation, loop
from ...estimation.arithmetic.cache import source_digest
from .interface import Interface


def fingerprint(interface: Interface, library_source: str) -> str:
    """A C literal that covers the header, the car and its limits as the wrapper holds them, and the proof.

    The kernels count by their source: the names in machine code depend on the order in which numba compiled.
    """
    packages = (estimation, loop) if interface.kind == "guard" else (estimation,)
    digests = [source_digest(Path(str(package.__file__)).parent) for package in packages]
    parts = interface.header(fingerprint=""), library_source, *digests
    digest = hashlib.sha256("\0".join(parts).encode())
    return f"0x{digest.hexdigest()[:16]}"
