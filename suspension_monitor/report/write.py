"""Writing the report of any kind of result.

To add a kind, give its result class `_report_kind: ClassVar[str] = "loop"`, and write
`report/loop/report.py` with `build_document(result, **context) -> Document`. That module is imported only
when a report is asked for, and is called inside `plotting.styled()`. `context` is what a command knows
beyond the result, such as its own command line; from Python there is none, so give each a default.
"""

from __future__ import annotations

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._readings import Reading
from ..files.storage.atomic import replacing, require_writable

_SUFFIXES = (".html", ".htm", ".pdf")


def check_report_path(path: Path) -> None:
    """Refuse a wrong suffix or a place that cannot be written, before long work starts."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError("is not a kind of report. End its name in .html or .pdf.", file=str(path))
    require_writable(path)


def write_report(result: object, path: str | os.PathLike[str]) -> None:
    """Write a report that stands alone, and replace any file there only once it is whole.

    Args:
        result: What `run`, `audit`, `auditing`, `drive`, `sweep` or `tune` gave.
        path: Ends in .html or .pdf.

    Example:
        >>> sm.write_report(sm.run(sm.load_scenario("speed-bump")), "speed-bump.html")
    """
    write_with_context(result, Path(path))


def _readings(result: Any) -> tuple[Reading, ...]:
    """A sweep's cases may read other files than its scenario does."""
    return (result if hasattr(result, "_readings") else result.scenario)._readings


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Importing matplotlib and drawing make many objects that stay, so a search for garbage is wasted."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


def write_with_context(result: object, path: Path, mm: bool = False, **context: Any) -> None:
    from ..monitor.result import Result

    kind = getattr(type(result), "_report_kind", "run" if isinstance(result, Result) else None)
    if kind is None:
        raise InputError(f"expected what run, audit, drive, sweep or tune returns, got {repr(result)[:60]}.")
    check_report_path(path)
    with _collector_paused():
        from .pages.document import Bullets
        from .pages.millimetres import in_millimetres
        from .pages.plotting import styled

        if path.suffix.lower() == ".pdf":
            from .pages.pdf import render_pdf as render
        else:
            from .pages.html import render_html as render
    with styled():
        document = import_module(f".{kind}.report", __package__).build_document(result, **context)
        document = in_millimetres(document) if mm else document
        if lines := [reading.line for reading in _readings(result)]:
            document = document._replace(lead=[*document.lead, Bullets(lines, "Files")])
        with _collector_paused():
            content = render(document)
    with replacing(path) as temporary:
        temporary.write_bytes(content)
