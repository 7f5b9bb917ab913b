"""The C compiler and the archiver, which only an export needs: the system's, or else those of ziglang."""

from __future__ import annotations

import logging
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from ..._errors import InputError
from .targets import Target, this_machine

_log = logging.getLogger(__name__)
_FLAGS = ("-std=c99", "-O2", "-fPIC", "-fno-fast-math", "-ffp-contract=off")
_TRIAL = "#include <math.h>\ndouble trial(double x) { return exp(x); }\n"
_EXTRA = "pip install 'suspension-monitor[export]'"


class Toolchain:
    """Making one shows that it works, so that no long work is wasted."""

    def __init__(self, target: Target, needs_archiver: bool) -> None:
        self.target = target
        self._is_own = target == this_machine() and not target.is_windows
        zig = [sys.executable, "-m", "ziglang"] if find_spec("ziglang") else None
        if not (self._is_own or zig):
            raise InputError(f"an export for {target.name} needs an extra: {_EXTRA}.")
        # Without -g0, zig would write the scratch folder's name into the result.
        compiler = zig and [*zig, "cc", "-target", target.zig, "-g0"]
        self._commands = {"CC": self._find("CC", "C compiler", ("cc", "gcc", "clang"), compiler)}
        if needs_archiver:
            self._commands["AR"] = self._find("AR", "archiver", ("ar",), zig and [*zig, "ar"])
        if self._commands["CC"] == compiler:
            _log.info("Preparing the C library for %s. The first time, that takes a minute.", target.title)
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "trial.c").write_text(_TRIAL)
            self.compile(folder, "-c", "trial.c", "-o", "trial.o")
            self.link(folder, target.shared_library("trial"), "trial.o")
            if needs_archiver:
                self.archive(folder, "trial.a", "trial.o")

    def compile(self, folder: Path, *arguments: str) -> None:
        self._run("CC", folder, *_FLAGS, *arguments)

    def link(self, folder: Path, library: str, *arguments: str) -> None:
        """Every symbol is resolved here and as it loads, never during a cycle."""
        options = [] if self.target.is_windows else [f"-Wl,-z,defs,-z,now,-z,noexecstack,-soname,{library}"]
        self.compile(folder, "-shared", *options, "-o", library, *arguments, "-lm")

    def archive(self, folder: Path, library: str, *objects: str) -> None:
        self._run("AR", folder, "rcs", library, *objects)

    def _run(self, variable: str, folder: Path, *arguments: str) -> None:
        command = self._commands[variable]
        try:
            done = subprocess.run(
                [*command, *arguments], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True
            )
        except OSError as failure:
            cause = str(failure.strerror)
        else:
            if not done.returncode:
                return
            cause = " ".join(done.stderr.decode(errors="replace").split())[:400] or "no message"
        remedy = f"Set {variable} to one that works here." if self._is_own else "Install ziglang again."
        raise InputError(f"'{shlex.join(command)}' failed ({cause}). {remedy}")

    def _find(self, variable: str, kind: str, usual: tuple[str, ...], zig: list[str] | None) -> list[str]:
        """The variable and the usual names are for this machine's own code."""
        chosen = os.environ.get(variable, "").strip() if self._is_own else ""
        try:
            candidates = [shlex.split(chosen)] if chosen else [[name] for name in usual if self._is_own]
        except ValueError:
            candidates = []
        for program, *options in candidates:
            if found := shutil.which(program):
                return [os.path.abspath(found), *options]
        if chosen:
            raise InputError(f"there is no {kind} '{chosen[:200]}'. Correct it, or unset it.", variable)
        if not zig:
            raise InputError(f"export needs a {kind}, and found none. Set {variable}, or {_EXTRA}.")
        return zig
