"""A line for each of a script's solves, and the verdict."""

from __future__ import annotations

import re
import textwrap

from rich.console import Console
from rich.text import Text

from ...bridges.scripts.audits import ScriptAudit
from ..run.terminal import STYLES

_INDENT = " " * 9  # past the status
_UNBREAKABLE = "\N{NO-BREAK SPACE}"
_KEPT_TOGETHER = re.compile(r"\([^()]{,40}\)|(?<= )[-+] |\b[ty] [<>]?= ")
EACH_FROM_ITS_START = (
    "Each call is held against the exact solution from its own start. What one call hands on to the next "
    "is not added up."
)


def show_audits(console: Console, audits: ScriptAudit, with_equations: bool = False) -> None:
    for audit in audits.audits:
        status = (f"{audit.status:<8}", STYLES[audit.status])
        line = Text.assemble(status, " ", (audit.place, "bold"), f" {audit.what}: {audit.finding}")
        console.print(line, soft_wrap=True)
        for equation in audit.equations if with_equations else ():
            console.print(Text(_wrapped(equation, console.width)), soft_wrap=True)
    if any(audit.calls > 1 for audit in audits.audits):
        console.print(Text(EACH_FROM_ITS_START), soft_wrap=True)
    console.print(Text(audits.summary, style=f"bold {STYLES[audits.status]}"), soft_wrap=True)


def _wrapped(equation: str, width: int) -> str:
    """A line breaks neither behind a sign nor within short brackets."""
    lines = textwrap.wrap(
        _KEPT_TOGETHER.sub(lambda part: part[0].replace(" ", _UNBREAKABLE), equation),
        width,
        initial_indent=_INDENT,
        subsequent_indent=_INDENT + "    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(lines).replace(_UNBREAKABLE, " ")
