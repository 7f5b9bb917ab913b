"""The number by which a program, or an FMU's importer, tells one export from every other."""

from __future__ import annotations

import hashlib
from pathlib import Path

from ... import estimation
from ...estimation.arithmetic.cache import source_digest
from .header import Interface


def fingerprint(interface: Interface, library_source: str) -> str:
    """A C literal that covers the header, the car and its limits as the wrapper holds them, and the proof.

    The proof counts by its source: the names in its machine code depend on the order in which numba compiled.
    """
    parts = (
        interface.header(fingerprint=""),
        library_source,
        source_digest(Path(estimation.__file__).parent),
    )
    digest = hashlib.sha256("\0".join(parts).encode())
    return f"0x{digest.hexdigest()[:16]}"
