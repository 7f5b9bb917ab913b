"""An export from start to end: refuse early, freeze the scenario, build in a scratch folder, deliver."""

from __future__ import annotations

import logging
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...simulation.scenario import Scenario
from .c_text import MARK, default_prefix, require_prefix
from .destination import deliver, require_free
from .fingerprint import fingerprint
from .fmu import Fmu
from .guard.fmu import GuardFmu
from .guard.frozen import FrozenGuard
from .guard.interface import GuardInterface
from .interface import Interface
from .machine_code import kernel_object, require_compiler
from .monitor.fmu import MonitorFmu
from .monitor.frozen import FrozenMonitor
from .monitor.interface import MonitorInterface
from .targets import Target, chosen_targets, fmu_folders
from .toolchain import Toolchain

_log = logging.getLogger(__name__)


class Exported(NamedTuple):
    interface: Interface
    paths: list[
        Path
    ]  # the FMU; or the header, the example, and each target's libraries, the static one first
    fmu: Fmu | None


def export(
    scenario: Scenario,
    destination: Path,
    step: float | None = None,
    steps: int | None = None,
    prefix: str | None = None,
    plans: Sequence[str] = (),
    targets: Sequence[str] = (),
) -> Exported:
    """With `roughness` under [loop] it is the guard, and otherwise the monitor."""
    if prefix is None:
        prefix = default_prefix(scenario._origin.name if scenario._origin else "")
    require_prefix(prefix)
    machines = chosen_targets(targets)
    is_guard = bool(scenario.loop and scenario.loop.roughness)
    is_fmu = destination.suffix.lower() == ".fmu"
    # With the suffix, no prefix can hide a header or library of the system's, such as math.h.
    stem = f"{prefix}_{'guard' if is_guard else 'monitor'}"
    libraries = [path for target in machines for path in _libraries(stem, target, machines)]
    names = (
        [Path(destination.name)] if is_fmu else [Path(f"{stem}.h"), Path(f"{prefix}_example.c"), *libraries]
    )
    root = destination.parent if is_fmu else destination
    require_free([root / name for name in names])
    require_compiler()
    toolchains = [Toolchain(target, needs_archiver=not is_fmu) for target in machines]

    interface: Interface
    if is_guard:
        interface = GuardInterface(FrozenGuard(scenario, step, steps, plans, is_fmu), prefix, machines)
    else:
        interface = MonitorInterface(FrozenMonitor(scenario, step, steps, plans), prefix, machines)
    source = interface.source()
    header = interface.header(fingerprint(interface, source))
    fmu = _fmu_of(interface, header) if is_fmu else None
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / f"{stem}.h").write_text(header, encoding="utf-8")
        (folder / f"{stem}.c").write_text(source, encoding="utf-8")
        if fmu:
            _build_fmu(folder, destination.name, interface, fmu, toolchains)
        else:
            (folder / names[1]).write_text(interface.example(), encoding="utf-8")
            for tools in toolchains:
                _build_libraries(folder, interface, tools)
        deliver(folder, root, names)
    return Exported(interface, [root / name for name in names], fmu)


def _fmu_of(interface: Interface, header: str) -> Fmu:
    return (
        GuardFmu(interface, header)
        if isinstance(interface, GuardInterface)
        else MonitorFmu(interface, header)
    )


def _libraries(stem: str, target: Target, targets: Sequence[Target]) -> list[Path]:
    """The static and the shared one, and for Windows the list of the latter's functions."""
    names = [f"lib{stem}.a", target.shared_library(stem), *[f"{stem}.def"] * target.is_windows]
    return [Path(target.name if len(targets) > 1 else "", name) for name in names]


def _compiled(folder: Path, interface: Interface, tools: Toolchain, *flags: str) -> list[str]:
    """The objects of the wrapper and of each kernel, in that folder."""
    objects = [f"{interface.stem}.o"]
    for call in interface.frozen.calls:
        name = f"{interface.prefix}_{call.name}"
        objects.append(f"{name}.o")
        (folder / objects[-1]).write_bytes(kernel_object(call, tools.target, interface.level, name))
    _log.info("Building for %s.", tools.target.title)
    tools.compile(folder, *flags, "-c", f"{interface.stem}.c", "-o", objects[0])
    return objects


def _build_libraries(folder: Path, interface: Interface, tools: Toolchain) -> None:
    paths = _libraries(interface.stem, tools.target, interface.targets)
    static, shared, *definitions = (path.name for path in paths)
    objects = _compiled(folder, interface, tools)
    for name in definitions:
        lines = [f"; {MARK}", f"LIBRARY {shared}", "EXPORTS", *interface.functions, ""]
        (folder / name).write_text("\n".join(lines), encoding="utf-8")
    tools.link(folder, shared, *objects, *definitions)
    tools.archive(folder, static, *objects)
    for path in paths:
        (folder / path).parent.mkdir(exist_ok=True)
        (folder / path.name).replace(folder / path)


def _build_fmu(
    folder: Path, name: str, interface: Interface, fmu: Fmu, toolchains: Sequence[Toolchain]
) -> None:
    (folder / "fmu.c").write_text(fmu.source(), encoding="utf-8")
    with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.comment = MARK.encode()
        archive.writestr("modelDescription.xml", fmu.description())
        for tools in toolchains:
            library = interface.stem + (".dll" if tools.target.is_windows else ".so")
            hidden = [] if tools.target.is_windows else ["-fvisibility=hidden"]
            tools.link(folder, library, *hidden, "fmu.c", *_compiled(folder, interface, tools, *hidden))
            for place in fmu_folders(tools.target, interface.targets):
                archive.write(folder / library, f"binaries/{place}/{library}")
