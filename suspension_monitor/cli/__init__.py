"""The command line: one thin file per command. Each imports what it needs only when it runs."""

from __future__ import annotations

import logging
import sys
import traceback
from typing import Annotated

import typer

from .._errors import InputError, UnsupportedNumba
from .audit import audit
from .audit_script import audit_script
from .compare import compare
from .compile import compile_ahead
from .export import export
from .init import init
from .list import list_bundled
from .logs import fit, replay
from .loop import loop
from .road import road
from .run import run
from .search import search
from .sweep import sweep
from .tune import tune
from .watch import watch

_BAD_INPUT, _UNKNOWN = 2, 4

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(run)
app.command()(audit)
app.command()(audit_script)
app.command("list")(list_bundled)
app.command()(init)
app.command()(loop)
app.command()(fit)
app.command()(replay)
app.command()(watch)
app.command()(export)
app.command()(sweep)
app.command()(compare)
app.command()(search)
app.command()(tune)
app.command()(road)
app.command("compile")(compile_ahead)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(version("suspension-monitor"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Prove how wrong a simulation of a car's suspension can be, and hold that against limits.

    Exit codes: 0 ok or warning, 2 bad input, 3 critical, 4 unknown.
    """


def main(arguments: list[str] | None = None) -> None:
    log, handler = logging.getLogger("suspension_monitor"), logging.StreamHandler()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        app(arguments, prog_name="suspension-monitor")
    except InputError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(_BAD_INPUT)
    except UnsupportedNumba as error:
        typer.echo(f"unknown: {error}", err=True)
        sys.exit(_UNKNOWN)
    except MemoryError:
        typer.echo("unknown: out of memory. Shorten the span, or use longer solver steps.", err=True)
        sys.exit(_UNKNOWN)
    except Exception:
        # A script must never take a crash for a verdict that it knows as harmless.
        traceback.print_exc()
        typer.echo(
            "unknown: an internal error stopped the work. Please report it with the lines above.", err=True
        )
        sys.exit(_UNKNOWN)
    finally:
        log.removeHandler(handler)
