"""The outcome of `fit` and `replay` for the terminal, and as JSON."""

from __future__ import annotations

from typing import Any

import numpy as np
from rich.console import Console
from rich.text import Text

from ..._readings import readings_json
from ...studies.logs.fit import Fit
from ...studies.logs.replay import Replay
from ..run.json import FORMAT_VERSION
from ..run.terminal import STYLES, plain_table, show_notes, show_readings
from .tables import fit_listings, guard_line, replay_listings


def show_outcome(console: Console, outcome: Fit | Replay) -> None:
    show_readings(console, outcome._readings)
    for listing in fit_listings(outcome) if isinstance(outcome, Fit) else replay_listings(outcome):
        console.print()
        console.print(plain_table(listing.headings, listing.rows, listing.text_columns))
    console.print()
    for line in guard_line(outcome) if isinstance(outcome, Replay) else ():
        console.print(Text(line), soft_wrap=True)
    show_notes(console, outcome.notes)
    console.print(Text(outcome.summary, style=f"bold {STYLES[outcome.status]}"), soft_wrap=True)


def outcome_document(outcome: Fit | Replay) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "status": outcome.status,
        "summary": outcome.summary,
        **(_of_fit(outcome) if isinstance(outcome, Fit) else _of_replay(outcome)),
        "notes": outcome.notes,
        "files": readings_json(outcome._readings),
    }


def _of_fit(fit: Fit) -> dict[str, Any]:
    parameters = {
        figure.key: {
            "unit": figure.unit,
            "value": np.squeeze(value).tolist(),
            "standard_error": np.squeeze(error).tolist(),
        }
        for figure, (value, error) in fit.parameters
    }
    return {
        "parameters": parameters,
        "not_told_apart": fit.confused,
        "uncertainty": fit.scenario.uncertainty,
        "margin": fit.margin,
        "held_back": {"horizons": fit.held_back.horizons, "inside": fit.held_back.inside},
        **_of_replay(fit.whole),
    }


def _of_replay(replay: Replay) -> dict[str, Any]:
    guard = replay.guard
    return {
        "horizons": replay.horizons,
        "inside": replay.inside,
        "unproved": replay.unproved,
        "first_mismatch": replay.first_mismatch,
        "signals": {name: each._asdict() for name, each in replay.signals.items()},
        "misses": [miss._asdict() for miss in replay.misses],
        "guard": guard and guard._asdict() | {"spells": [spell._asdict() for spell in guard.spells]},
    }
