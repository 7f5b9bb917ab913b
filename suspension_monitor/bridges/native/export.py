"""An export from start to end: refuse early, freeze the monitor, build in a scratch folder, deliver."""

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
from .frozen import Frozen
from .header import Interface
from .machine_code import kernel_object, require_compiler
from .toolchain import Toolchain
from .wrapper import wrapper_source

_log = logging.getLogger(__name__)


class Exported(NamedTuple):
    interface: Interface
    paths: list[Path]  # the FMU; or the header, the static and the shared library, and the example
    fmu: Fmu | None


def export(
    scenario: Scenario,
    target: Path,
    step: float | None = None,
    steps: int | None = None,
    prefix: str | None = None,
    plans: Sequence[str] = (),
) -> Exported:
    if prefix is None:
        prefix = default_prefix(scenario._origin.name if scenario._origin else "")
    require_prefix(prefix)
    # With the suffix, no prefix can hide a header or library of the system's, such as math.h.
    stem, is_fmu = f"{prefix}_monitor", target.suffix.lower() == ".fmu"
    names = header, static, shared, example = (
        f"{stem}.h",
        f"lib{stem}.a",
        f"lib{stem}.so",
        f"{prefix}_example.c",
    )
    paths = [target] if is_fmu else [target / name for name in names]
    require_free(paths)
    require_compiler()
    tools = Toolchain(needs_archiver=not is_fmu)

    interface = Interface(Frozen(scenario, step, steps, plans), prefix)
    kernel = kernel_object(interface.frozen.arguments, interface.level, f"{prefix}_kernel")
    _log.info("Building the %s.", "FMU" if is_fmu else "libraries")
    source = wrapper_source(interface)
    header_text = interface.header(fingerprint(interface, source))
    fmu = Fmu(interface, header_text) if is_fmu else None
    with tempfile.TemporaryDirectory() as scratch:
        folder, objects = Path(scratch), (f"{stem}.o", f"{prefix}_kernel.o")
        (folder / header).write_text(header_text, encoding="utf-8")
        (folder / f"{stem}.c").write_text(source, encoding="utf-8")
        (folder / objects[1]).write_bytes(kernel)
        if fmu:
            (folder / "fmu.c").write_text(fmu.source(), encoding="utf-8")
            tools.link(folder, f"{stem}.so", "-fvisibility=hidden", "fmu.c", f"{stem}.c", objects[1])
            with zipfile.ZipFile(folder / target.name, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.comment = MARK.encode()
                archive.writestr("modelDescription.xml", fmu.description())
                archive.write(folder / f"{stem}.so", f"binaries/linux64/{stem}.so")
        else:
            (folder / example).write_text(interface.example(), encoding="utf-8")
            tools.compile(folder, "-c", f"{stem}.c")
            tools.link(folder, shared, *objects)
            tools.archive(folder, static, *objects)
        deliver(folder, paths)
    return Exported(interface, paths, fmu)
