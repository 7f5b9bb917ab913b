"""Arguments that several commands share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from .._errors import InputError, under


class Method(StrEnum):
    TIGHT = "tight"
    EIGEN = "eigen"


ScenarioArgument = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A scenario file, or a name from 'list'.", show_default=False),
]
MethodOption = Annotated[Method, typer.Option(help="How to bound the error; 'eigen' is the paper's theorem.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the tables.")]
MillimetresOption = Annotated[bool, typer.Option("--mm", help="Give the report's lengths in mm.")]
StepOption = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="The step of a plan: 0.005 or 5ms. Default: [loop]'s, or 0.01."),
]
StepsOption = Annotated[
    int | None, typer.Option(metavar="N", help="Steps in the horizon. Default: [loop]'s, or 50.")
]
LogsArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="LOG...", help="CSV, .xlsx, .mat, MDF4, or a CAN log with --dbc.", show_default=False
    ),
]
LogColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="SIGNAL=NAME",
        help="Take a signal, an input or the time from this column; -NAME turns its sign.",
    ),
]
DbcOption = Annotated[
    Path | None, typer.Option(metavar="FILE.dbc", help="Decodes CAN logs: BLF, ASC or candump.")
]
TraceOption = Annotated[
    Path | None, typer.Option(metavar="FILE.csv", help="Write the bounds along the span.")
]


def _checked_report(path: Path | None) -> Path | None:
    if path:
        from ..report.write import check_report_path

        check_report_path(path)
    return path


# A wrong suffix or a place that cannot be written is refused before the command starts.
ReportOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE.html|FILE.pdf", callback=_checked_report, help="Write a report."),
]


@contextmanager
def as_flags(*names: str) -> Iterator[None]:
    """An error in one of these settings is one in the flag of that name."""
    try:
        yield
    except InputError as error:
        if len(error.keys) == 1 and error.keys[0] in names:
            raise InputError(error.problem, f"--{error.keys[0]}") from None
        raise


def read_figure(text: str | None, si: str | None, option: str) -> Any:
    """The value of an option that is a number in `si`, or a number with its unit. None stays None."""
    from .._quantities import in_si

    if text is None:
        return None
    with suppress(ValueError):
        return float(text)
    with under(option):
        return in_si(text, si)


def read_pairs(pairs: Iterable[str], option: str, form: str) -> dict[str, str]:
    """The values of an option that is given as NAME=VALUE, any number of times."""
    found: dict[str, str] = {}
    for pair in pairs:
        name, _, value = map(str.strip, pair.partition("="))
        if not name or not value or name in found:
            raise InputError(f"expected {form}, got {pair[:80]!r}.", option)
        found[name] = value
    return found


def require_separate(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """Refuse to write over a file that the command reads, or to write one file twice."""
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(
                "is already used by this command, and would be overwritten. Choose another name.",
                file=str(path),
            )
        taken.add(path.resolve())
