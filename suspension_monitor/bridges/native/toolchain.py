"""The C compiler and the archiver, which only an export needs."""

from __future__ import annotations

import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from ..._errors import InputError

_FLAGS = ("-std=c99", "-O2", "-fPIC", "-fno-fast-math", "-ffp-contract=off")
_TRIAL = "#include <math.h>\ndouble trial(double x) { return exp(x); }\n"


class Toolchain:
    """Making one shows that it works, so that no long work is wasted."""

    def __init__(self, needs_archiver: bool) -> None:
        if sys.platform != "linux" or platform.machine() != "x86_64" or sys.maxsize < 2**32:
            raise InputError(
                f"export works on 64-bit Linux on x86-64, and this is {platform.system()} on "
                f"{platform.machine()}. Export there, or connect your program with 'watch'."
            )
        self._commands = {"CC": _find("CC", "C compiler", ("cc", "gcc", "clang"))}
        if needs_archiver:
            self._commands["AR"] = _find("AR", "archiver", ("ar",))
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "trial.c").write_text(_TRIAL)
            self.compile(folder, "-c", "trial.c")
            self.link(folder, "trial.so", "trial.o")
            if needs_archiver:
                self.archive(folder, "trial.a", "trial.o")

    def compile(self, folder: Path, *arguments: str) -> None:
        self._run("CC", folder, *_FLAGS, *arguments)

    def link(self, folder: Path, library: str, *arguments: str) -> None:
        """Every symbol is resolved here and as it loads, never during a cycle."""
        options = f"-Wl,-z,defs,-z,now,-z,noexecstack,-soname,{library}"
        self.compile(folder, "-shared", options, "-o", library, *arguments, "-lm")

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
        raise InputError(f"'{shlex.join(command)}' failed ({cause}). Set {variable} to one that works here.")


def _find(variable: str, kind: str, usual: tuple[str, ...]) -> list[str]:
    chosen = os.environ.get(variable, "").strip()
    try:
        candidates = [shlex.split(chosen)] if chosen else [[name] for name in usual]
    except ValueError:
        candidates = []
    for program, *options in candidates:
        if found := shutil.which(program):
            return [os.path.abspath(found), *options]
    if chosen:
        raise InputError(f"there is no {kind} '{chosen[:200]}'. Correct it, or unset it.", variable)
    raise InputError(f"export needs a {kind}, and found none. Install gcc or clang, or set {variable}.")
