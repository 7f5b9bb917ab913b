"""The figure of a road profile and its spectrum."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats
from .._errors import InputError
from ..files.storage.atomic import replacing
from ..vehicle.roads.iso8608 import CLASS_LEVELS, REFERENCE_FREQUENCY
from ..vehicle.roads.roughness import Roughness
from .pages.plotting import BLUE, label, new_figure, styled, thin_line

_FORMATS = (".png", ".pdf", ".svg")


@styled()
def write_road_figure(path: Path, title: str, distance: Floats, height: Floats, summary: Roughness) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(
            f"is not a kind of figure. End its name in one of: {', '.join(_FORMATS)}.", file=str(path)
        )
    figure = new_figure(6.0)
    figure.suptitle(label(title, longest=90))
    profile, spectrum = figure.subplots(2, 1, height_ratios=(2, 3))
    profile.plot(*thin_line(distance, 1000 * (height - height[0])), color=BLUE, linewidth=0.8)
    profile.set(xlabel="Distance (m)", ylabel="Height from the start (mm)", xlim=(distance[0], distance[-1]))
    _draw_spectrum(spectrum, summary)
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=160)


def _draw_spectrum(axes: Axes, summary: Roughness) -> None:
    positive = summary.density > 0
    if positive.sum() < 2:
        axes.text(0.5, 0.5, "The profile is too short or too flat to have a spectrum.", ha="center")
        axes.set_axis_off()
        return
    frequency = summary.frequency[positive]
    ends = frequency[[0, -1]]
    shape = (REFERENCE_FREQUENCY / ends) ** 2
    axes.loglog(frequency, summary.density[positive], color=BLUE, linewidth=0.8, label="This road")
    if summary.level:
        legend = f"Fit of slope -2: class {summary.iso_class}"
        axes.loglog(ends, summary.level * shape, color="#c8501e", linestyle="--", label=legend)
    for name, level in CLASS_LEVELS.items():
        if name != "H":
            legend = "Borders of the ISO 8608 classes" if name == "A" else "_"
            axes.loglog(ends, 2 * level * shape, color="0.7", linewidth=0.6, zorder=1, label=legend)
        axes.annotate(
            name,
            (ends[1], level * shape[1]),
            (4, 0),
            textcoords="offset points",
            va="center",
            fontsize=8,
            annotation_clip=False,
        )
    lowest = CLASS_LEVELS["A"] * shape[1]
    axes.set_ylim(bottom=np.clip(summary.density[positive].min(), lowest / 1e4, lowest / 4))
    axes.set(xlabel="Spatial frequency (cycles/m)", ylabel="Displacement spectrum (m³)", xlim=tuple(ends))
    axes.grid(False)
    axes.legend(loc="upper right", frameon=True)
