"""The machines that an export can be for."""

from __future__ import annotations

import platform
import sys
from collections.abc import Sequence
from typing import NamedTuple

from ..._errors import InputError, suggest


class Target(NamedTuple):
    name: str
    title: str
    triple: str  # LLVM's
    zig: str  # with the oldest C library that it then runs on
    fmu_folder: str  # as FMI 2.0.5 names it

    @property
    def is_windows(self) -> bool:
        return self.name.endswith("windows")

    @property
    def is_x86(self) -> bool:
        return self.name.startswith("x86_64")

    def shared_library(self, stem: str) -> str:
        return f"{stem}.dll" if self.is_windows else f"lib{stem}.so"


_LINUX = Target(
    "x86_64-linux", "Linux on x86-64", "x86_64-unknown-linux-gnu", "x86_64-linux-gnu.2.17", "linux64"
)
_ARM = Target(
    "aarch64-linux",
    "Linux on 64-bit ARM",
    "aarch64-unknown-linux-gnu",
    "aarch64-linux-gnu.2.17",
    "aarch64-linux",
)
_WINDOWS = Target(
    "x86_64-windows", "Windows on x86-64", "x86_64-w64-windows-gnu", "x86_64-windows-gnu", "win64"
)
TARGETS = {target.name: target for target in (_LINUX, _ARM, _WINDOWS)}
_OTHER_NAMES = {
    **dict.fromkeys(["linux", "linux64", "x86_64"], _LINUX),
    **dict.fromkeys(["aarch64", "arm64", "arm64-linux"], _ARM),
    **dict.fromkeys(["windows", "win64"], _WINDOWS),
    **{each.zig.partition(".")[0]: each for each in TARGETS.values()},
}


def this_machine() -> Target | None:
    processor = {"amd64": "x86_64", "arm64": "aarch64"}.get(platform.machine().lower(), platform.machine())
    return TARGETS.get(f"{processor}-{platform.system().lower()}")


def chosen_targets(names: Sequence[str]) -> list[Target]:
    """With no names, this machine. Commas may join several."""
    if sys.maxsize < 2**32:
        raise InputError("export needs a 64-bit Python. Install one, or connect your program with 'watch'.")
    found = []
    for name in (part.strip().lower() for each in names for part in each.split(",")):
        if not (target := TARGETS.get(name) or _OTHER_NAMES.get(name)):
            raise InputError(f"{name[:60]!r} is not known. {suggest(name, list(TARGETS))}", "--target")
        found.append(target)
    if not found and (own := this_machine()):
        found.append(own)
    if not found:
        problem = f"is needed, as there is no export for {platform.system()} on {platform.machine()}."
        raise InputError(f"{problem} Choose from: {', '.join(TARGETS)}.", "--target")
    return list(dict.fromkeys(found))


def fmu_folders(target: Target, targets: Sequence[Target]) -> list[str]:
    """FMPy, among others, looks in linux64 on any 64-bit Linux. So ARM's goes there too, if it is free."""
    return [target.fmu_folder] + [_LINUX.fmu_folder] * (target == _ARM and _LINUX not in targets)
