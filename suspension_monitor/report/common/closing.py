"""The sections that end every report: what is proved and assumed, and how to reproduce it."""

from __future__ import annotations

import hashlib
import os
import platform
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from ...simulation.laws import CONTINUOUS_LAW
from ...simulation.scenario import Scenario
from ...vehicle.model import Model
from ..pages.document import Block, Bullets, Paragraph, Preformatted, Section
from .scenario_text import scenario_text

_PACKAGES = ("suspension-monitor", "numpy", "scipy", "numba", "control", "matplotlib")
ERROR_IS_BOUNDED = (
    "The error bound is at least the distance between the model's exact solution and the numerical one, "
    "at every instant, between the solver's steps too, and with rounding included."
)
ARITHMETIC = (
    "The computer's arithmetic follows IEEE 754, and its exp, log, sin and the like are correct to a few "
    "units in the last place."
)
NO_CERTIFICATE = "This report is about a model. It does not certify anything for road use."
MOTION_IS_ENCLOSED = "The enclosure holds the exact motion at every instant. Limits are held against it."
AT_A_RISK = (
    "Under roughness it is no worst case: it covers the roads whose slope has no more than a set energy. "
    "The chance of a crossing is proved only for a linear car on a Gaussian road, and is otherwise "
    "calibrated by simulation. Neither covers an obstacle that nobody saw."
)


def proved_and_assumed(
    scenario: Scenario,
    proved: Sequence[str] = (ERROR_IS_BOUNDED, MOTION_IS_ENCLOSED),
    estimated: Sequence[str] = (),
    assumed: Sequence[str] = (),
) -> Section:
    """`proved` and `estimated` are the whole of their lists. `assumed` adds to what every report assumes."""
    is_rough = scenario._doubts.roughness
    lists = {
        "Proved": [
            f"{each} {AT_A_RISK}" if is_rough and each == MOTION_IS_ENCLOSED else each for each in proved
        ]
        or ["Nothing."],
        "Estimated, not proved": estimated,
        "Assumed": [*_assumptions(scenario), *assumed],
    }
    blocks: list[Block] = [Bullets(items, heading) for heading, items in lists.items() if items]
    blocks.append(Paragraph(NO_CERTIFICATE))
    return Section("Proved and assumed", blocks)


def _model_assumptions(scenario: Scenario) -> list[str]:
    model = scenario._model
    if not model.corners:
        return [f"The system is the {model.title} of the scenario.", *_laws(model)]
    parts = {part for corner in model.corners for part in corner.real_parts}
    text = f"The car is the {'' if parts or _laws(model) else 'linear '}{model.title} of the scenario"
    text += (
        ", and its tables are exact and joined by straight lines."
        if parts - {"lift_off", "mount", "friction"}
        else "."
    )
    if not parts & {"bump_stop", "rebound_stop"}:
        text += " It has no bump stops."
    if "lift_off" not in parts:
        text += (
            " Its tyre stays on the road: once the tyre load falls below zero, a real wheel lifts off "
            "and the model does not."
        )
    if len(model.corners) > 1:
        text += " Its body is rigid, and its angles are small."
    if model.parameters["payload"].value or "payload" in scenario._doubts.parameters:
        text += " Its payload is at the centre of mass, and positions count from the unladen rest."
    lags = any(each.lag for each in model.inputs.values())
    return [text, *(["The damper's lag has settled at the start."] if lags else []), *_laws(model)]


def _laws(model: Model) -> list[str]:
    return [CONTINUOUS_LAW] if any(each.law for each in model.inputs.values()) else []


def _assumptions(scenario: Scenario) -> list[str]:
    doubts = scenario._doubts
    uncertain = [*(["the start"] if doubts.start.any() else []), *doubts.inputs, *doubts.parameters]
    known = (
        f"What is uncertain ({', '.join(uncertain)}) stays within its stated range, and all else is exact. "
        "Enclosures cover every such motion; error bounds are those of the nominal model."
        if uncertain
        else "The start, the inputs and the parameters are exactly as stated: no uncertainty was given."
    )
    if doubts.roughness:
        rough = "A random road of the stated ISO 8608 class lies on top of the scenario's own."
        known = f"{rough} {known}" if uncertain else f"{rough} All else is exactly as stated."
    return [*_model_assumptions(scenario), known, ARITHMETIC]


def to_reproduce(scenario: Scenario, command: str = "", files: Sequence[Path] = ()) -> Section:
    """The command or call, the resolved scenario, the hashes of its files and of `files`, and versions."""
    blocks: list[Block] = [Preformatted(command)] if command else []
    text, complete = scenario_text(scenario)
    about = (
        "The scenario, with its model written out:" if scenario._origin else "As a file, the scenario reads:"
    )
    blocks += [Paragraph(about), Preformatted(text)]
    if not complete:
        blocks.append(Paragraph("The values in lines with # must come from the original.", quiet=True))
    origin = scenario._origin
    hashes = [hash_line(path, origin.folder) for path in origin.files] if origin else []
    hashes += [hash_line(path, path.parent) for path in files]
    if hashes:
        blocks += [Paragraph("SHA-256 of each input file, when this report was written:")]
        blocks += [Preformatted("\n".join(hashes))]
    return Section("To reproduce", [*blocks, Paragraph(written_line(), quiet=True)])


def written_line() -> str:
    versions = ", ".join(f"{name} {_version(name)}" for name in _PACKAGES)
    machine = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    return f"Written {datetime.now(UTC):%Y-%m-%d %H:%M} UTC with {versions}; {machine}."


def hash_line(path: Path, folder: Path) -> str:
    """Reports get passed on, so a file is named without the folders above the scenario's."""
    full, base = Path(os.path.abspath(path)), os.path.abspath(folder)
    name = full.relative_to(base).as_posix() if full.is_relative_to(base) else full.name
    try:
        if path.is_file():
            with path.open("rb") as file:
                return f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {name}"
    except OSError:
        pass
    return f"(can no longer be read)  {name}"


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "(not installed)"
