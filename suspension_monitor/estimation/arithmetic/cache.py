"""Keeping compiled kernels on disk. A file that is damaged or stale is compiled again, never trusted."""

from __future__ import annotations

import contextlib
import hashlib
import os
import pickle
import tempfile
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile


def source_digest(package: Path) -> str:
    """Of every source: numba alone misses a change in a callee's file, or in a constant that it froze."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(package.rglob("*.py")):
        digest.update(hashlib.sha256(source.read_bytes()).digest())
    return digest.hexdigest()[:16]


_PACKAGE = Path(__file__).parents[1]
_known_digest = cache(source_digest)


def _stamp(function: Any) -> str:
    """The folder's name covers this package alone. A kernel from elsewhere adds the sources of its own."""
    home = Path(function.__code__.co_filename).parent
    home = next((folder for folder in (home, *home.parents) if folder.parent == _PACKAGE.parent), home)
    return function.__module__ + ("" if home == _PACKAGE else _known_digest(home))


def _folder() -> str | None:
    """A writable folder, named for the kernels' source."""
    name = source_digest(_PACKAGE)
    home = os.path.join(os.path.expanduser("~"), ".cache")
    for root in filter(None, [os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("XDG_CACHE_HOME"), home]):
        folder = Path(root, "suspension-monitor", name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


FOLDER = _folder()


class _CheckedFiles(IndexDataCacheFile):
    """Machine code is stored with its checksum, and with its key, as two processes may race for one name."""

    def load(self, key: Any) -> Any:
        try:
            checksum, content = super().load(key)
            if checksum == hashlib.sha256(content).digest():
                stored_key, data = pickle.loads(content)
                return data if stored_key == key else None
        except Exception:
            return None

    def save(self, key: Any, data: Any) -> None:
        content = self._dump((key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def _load_index(self) -> Any:
        try:
            return dict(super()._load_index())
        except Exception:
            return {}


class KernelCache(FunctionCache):
    """One kernel's files in FOLDER. Every installation of the same source shares them."""

    def __init__(self, function: Any) -> None:
        config: Any = numba.config
        users_choice = config.CACHE_DIR
        config.CACHE_DIR = FOLDER
        try:
            super().__init__(function)
        finally:
            config.CACHE_DIR = users_choice
        self._cache_file = _CheckedFiles(FOLDER, self._impl.filename_base, _stamp(function))

    def holds(self, types: Iterable[Any], context: Any) -> bool:
        """Far quicker than a load that fails, which first sets up all of the compiler."""
        index = self._cache_file._load_index()
        return bool(index) and self._index_key(tuple(types), context.codegen()) in index

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs the next start a compile, and no more
            super().save_overload(sig, data)
