"""The tables that the terminal and the report share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...files.storage.toml_text import toml_value
from ...studies.logs.fit import Fit
from ...studies.logs.replay import Replay
from ...vehicle.parts.damper import DamperTable

_MOST_ROWS = 10


class Listing(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int
    caption: str


def fit_listings(fit: Fit) -> list[Listing]:
    rows = []
    for figure, (value, error) in fit.parameters:
        table = figure.start
        if not isinstance(table, DamperTable):
            rows.append([figure.key, figure.unit, f"{table:.5g}", f"{value:.5g}", _rough(float(error))])
            continue
        for (row, knot), force in np.ndenumerate(value):
            where = f"{table.velocity[knot]:g} m/s" + (
                "" if table.settings is None else f", setting {table.settings[row]:g}"
            )
            if table.velocity[knot]:
                rows.append(
                    [
                        f"{figure.key} at {where}",
                        "N",
                        f"{table.force[row, knot]:.5g}",
                        f"{force:.5g}",
                        _rough(float(error[row, knot])),
                    ]
                )
    caption = "Estimated. A standard error tells how well the logs fix a figure if the model is right."
    figures = Listing(["figure", "unit", "start", "fitted", "standard error"], rows, 2, caption)
    widths = [[key, toml_value(width)] for key, width in fit.scenario.uncertainty.items()]
    caption = f"The narrowest that hold every horizon, times {fit.margin:g}."
    return [
        *([figures] if rows else []),
        Listing(["uncertain", "half-width"], widths, 2, caption),
        *replay_listings(fit.whole),
    ]


def _rough(figure: float) -> str:
    return f"{float(f'{figure:.2g}'):g}"


def replay_listings(replay: Replay) -> list[Listing]:
    rows = [
        [name, each.unit, f"{each.rms_error:.3g}", f"{each.half_width:.3g}"]
        for name, each in replay.signals.items()
    ]
    caption = "The error of the nominal model, and the tube's widest in a typical horizon."
    found = [Listing(["signal", "unit", "RMS error", "half-width"], rows, 2, caption)]
    if misses := sorted(replay.misses, key=lambda miss: -miss.usage)[:_MOST_ROWS]:
        rows = [[miss.drive, miss.signal, f"{miss.time:.3f}", f"{miss.usage:.3g}"] for miss in sorted(misses)]
        found.append(
            Listing(
                ["log", "left its tube in", "at (s)", "half-widths from its middle"],
                rows,
                2,
                "The worst misses.",
            )
        )
    if replay.guard and replay.guard.spells:
        rows = [
            [each.drive, each.reason, f"{each.start:.3f}", f"{each.end:.3f}"]
            for each in replay.guard.spells[:_MOST_ROWS]
        ]
        found.append(
            Listing(
                ["log", "the guard would have acted, as", "from (s)", "to (s)"], rows, 2, "Its first spells."
            )
        )
    return found


def guard_line(replay: Replay) -> list[str]:
    if not replay.guard:
        return []
    cycles, acted, _ = replay.guard
    return [
        f"The guard would have changed a command in {acted:,} of {cycles:,} cycles. "
        "The logged car went on without "
        "those changes."
    ]
