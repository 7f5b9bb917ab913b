from __future__ import annotations

import tomllib

import typer

from ..files.bundled import bundled


def list_bundled() -> None:
    """List the bundled scenarios and models."""
    for kind, heading in (
        ("scenarios", "Scenarios (suspension-monitor run NAME)"),
        ("models", '\nModels (model = "NAME")'),
    ):
        files = bundled(kind)  # type: ignore[arg-type]
        typer.echo(heading)
        for name, path in files.items():
            description = tomllib.loads(path.read_text(encoding="utf-8"))["description"]
            typer.echo(f"  {name:{max(map(len, files))}}  {description}")
