"""`suspension-monitor road`: how rough a road file is."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._errors import InputError
from .options import read_figure

if TYPE_CHECKING:
    from ..vehicle.roads.roughness import Roughness


def road(
    file: Annotated[
        Path, typer.Argument(help="A profile table (CSV, text, .xlsx, ERD, RDF) or an OpenCRG file.")
    ],
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column of heights, by name or by number from 1.")
    ] = None,
    spacing: Annotated[
        str | None,
        typer.Option(metavar="LENGTH", help="Distance between rows where no column gives it: 0.025 or 25mm."),
    ] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="Unit of the heights, such as mm or inch.")
    ] = None,
    distance_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Unit of the distance column, such as mm or ft.")
    ] = None,
    offset: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="OpenCRG: metres to the left of the centre line.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Start of the stretch, in the file's own distance.")
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="LENGTH", help="End of the stretch.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the profile and its spectrum: .png, .pdf or .svg."),
    ] = None,
) -> None:
    """Show a road's length, RMS height, ISO 8608 class and IRI."""
    from .._readings import readings_json, recording
    from ..files.inputs.roads import ProfileOptions, read_profile
    from ..files.storage.text import about
    from ..vehicle.roads.roughness import roughness, stretch

    try:
        options = ProfileOptions(
            column=column,
            spacing=read_figure(spacing, "m", "spacing"),
            unit=unit,
            distance_unit=distance_unit,
            offset=read_figure(offset, "m", "offset"),
        )
        with recording() as readings:
            profile = read_profile(file, options)
    except InputError as error:
        raise _with_option_names(error) from None
    ends = read_figure(start, "m", "--start"), read_figure(end, "m", "--end")
    with about(file):
        distance, height = stretch(*profile, *ends)
        summary = roughness(distance, height)
    if plot is not None:
        from ..report.road_figure import write_road_figure

        write_road_figure(plot, file.name, distance, height, summary)
    span = float(distance[0]), float(distance[-1])
    if as_json:
        typer.echo(_as_json(summary, *span, readings_json(readings)))
    else:
        typer.echo("\n".join([*(reading.line for reading in readings), _as_text(summary, *span)]))


def _with_option_names(error: InputError) -> InputError:
    problem = error.problem
    for key in ("column", "spacing", "unit", "distance_unit", "offset"):
        problem = problem.replace(f"`{key}`", _flag(key))
    return InputError(problem, *map(_flag, error.keys[:1]), file=error.file)


def _flag(key: str | int) -> str:
    return f"--{key}".replace("_", "-")


def _as_json(summary: Roughness, start: float, end: float, files: list[dict[str, Any]]) -> str:
    fields = {
        "format_version": 1,
        "start": start,
        "end": end,
        "length": summary.length,
        "rms": summary.rms,
        "iso_class": summary.iso_class,
        "iso_level": summary.level,
        "iri": summary.iri,
        "files": files,
    }
    return json.dumps(fields, indent=2, allow_nan=False)


def _as_text(summary: Roughness, start: float, end: float) -> str:
    iso_class = "none: the profile is too short or too coarse"
    if summary.level is not None:
        iso_class = f"{summary.iso_class} ({summary.level * 1e6:.1f}e-6 m^3 at 0.1 cycles/m)"
    iri = "none: the profile is shorter than 11.11 m" if summary.iri is None else f"{summary.iri:.3f} m/km"
    return "\n".join(
        [
            f"Length          {summary.length:g} m, from {start:g} m to {end:g} m",
            f"RMS height      {summary.rms * 1000:.2f} mm, with the grade removed",
            f"ISO 8608 class  {iso_class}",
            f"IRI             {iri}",
        ]
    )
