"""One wheel track of an ASAM OpenCRG road surface."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from .text import MEGABYTE, missing_extra, reading, require_file

MAX_BYTES = 1000 * MEGABYTE
_MAX_HEIGHT = 10_000.0  # m


def read_track(path: Path, offset: float) -> tuple[Floats, Floats]:
    """Distance along the reference line, and the height at `offset` metres to the left of it."""
    require_file(path, MAX_BYTES)
    try:
        import pyopencrg
    except ImportError:
        raise missing_extra(path, "OpenCRG", "crg") from None

    with reading(path, "OpenCRG"):
        try:
            road = pyopencrg.read(path)
        except pyopencrg.CrgCheckError as failure:
            cause = next((line.strip(" -") for line in str(failure).splitlines()[1:]), "it fails the checks")
            raise InputError(
                f"is a damaged OpenCRG file: {cause.removeprefix('(reading) ')}. Get an intact copy; "
                "converting line ends spoils a binary one."
            ) from None
        # Of the modifiers, only scaling shapes the track. The others move the whole road or fill in
        # missing cells, which would invent heights.
        scaling = {key: value for key, value in (road.mods or {}).items() if key.startswith("scale_")}
        if scaling:
            road.mods = scaling
            road = road.apply_mods()
        if not road.v_min <= offset <= road.v_max:
            raise InputError(
                f"an offset of {offset:g} m is off the road. "
                f"Choose one from {road.v_min:g} to {road.v_max:g} m."
            )
        distance = np.array(road.u, dtype=np.float64)
        height = np.array(road.uv_to_z(distance, np.full_like(distance, offset)), dtype=np.float64)

        missing = np.isnan(height)
        if missing.any():
            raise InputError(
                f"the track at offset {offset:g} m has no height at {missing.sum()} of its {len(height)} "
                "points, "
                f"first at {distance[missing.argmax()]:g} m. Choose another offset, or repair the file."
            )
        if np.abs(height).max() > _MAX_HEIGHT:
            raise InputError(
                f"is damaged: it holds a height of {np.abs(height).max():.3g} m. Get an intact copy."
            )
    return distance, height
