"""The report of `audit-script`."""

from __future__ import annotations

from pathlib import Path

from ..._format import round_up
from ...bridges.scripts.audits import Audit, ScriptAudit, tally, urgency
from ...monitor.status import Status
from ...monitor.wording import curve_sentence
from ..common.closing import ARITHMETIC, ERROR_IS_BOUNDED, NO_CERTIFICATE, hash_line, written_line
from ..pages.document import (
    Block,
    Bullets,
    Document,
    Paragraph,
    Picture,
    Preformatted,
    Section,
    Table,
    capped,
)
from ..run.curves import chosen_signals, has_proof
from ..run.error_figures import errors_figure
from ..run.motion_figures import signals_figure
from ..run.tables import signals_table
from .terminal import EACH_FROM_ITS_START

_MOST_ROWS, _MOST_DRAWN, _PANELS = 100, 6, 2


def build_document(audits: ScriptAudit, command: str = "", script: Path | None = None) -> Document:
    urgent = sorted(audits.audits, key=urgency)
    lead: list[Block] = [_overview(audits)] if urgent else []
    causes = dict.fromkeys(f"{_place(a)}: {a.finding}" for a in urgent if a.status != Status.OK)
    if causes:
        lead.append(Bullets(list(causes)[:_MOST_ROWS]))
    drawn = [audit for audit in urgent if audit.result and has_proof(audit.result)]
    if len(drawn) > _MOST_DRAWN:
        lead.append(Paragraph(f"The {_MOST_DRAWN} worst of {len(drawn):,} are drawn below.", quiet=True))
    sections = [*map(_solve, drawn[:_MOST_DRAWN]), _proved_and_assumed(bool(drawn))]
    blocks: list[Block] = [Preformatted(command)] if command else []
    if script:
        blocks.append(Paragraph("SHA-256 of the script, when this report was written:"))
        blocks.append(Preformatted(hash_line(script, script.parent)))
    sections.append(Section("To reproduce", [*blocks, Paragraph(written_line(), quiet=True)]))
    title = script.name if script else "Audited solves"
    subtitle = "The error of each solve that the code made."
    return Document(title, subtitle, audits.status, audits.summary, lead, sections)


def _place(audit: Audit) -> str:
    """Reports get passed on, so a file is named without its folders."""
    return f"{Path(audit.file).name}:{audit.line}"


def _overview(audits: ScriptAudit) -> Table:
    listed = audits.audits if len(audits.audits) <= _MOST_ROWS else sorted(audits.audits, key=urgency)
    rows = []
    for audit in listed:
        name, *bounds = _decisive(audit) or audit.largest or ("",)
        figures = [round_up(bound, 3) for bound in bounds] or ["none", "none"]
        rows.append([_place(audit), audit.function, name, f"{audit.calls:,}", *figures, audit.status])
    shown, cut = capped(rows, _MOST_ROWS)
    caption = "For each solve, the signal that caused its status, or else that with the largest error bound."
    caption += "".join(
        f" The limit on {_limited(name)} is {level:g}." for name, level in audits._max_error.items()
    )
    headings = ["Place", "Function", "Signal", "Calls", "Error bound", "At samples", "Status"]
    return Table(headings, shown, 3, caption + cut)


def _decisive(audit: Audit) -> tuple[str, float, float] | None:
    if not (audit.largest and audit.result and audit.result.warnings):
        return None
    name = audit.result.warnings[0].signal
    bounds = audit.result.signals[name]
    return name, bounds.max_error_bound, bounds.max_error_bound_at_samples


def _limited(name: str) -> str:
    return "each signal's error" if name == "*" else f"the error in {name}"


def _solve(audit: Audit) -> Section:
    result = audit.result
    assert result is not None
    start, end = (result._clock * time + 0.0 for time in result.scenario.t_span)
    names = chosen_signals(result)[:_PANELS]
    about = (
        f"From t = {start:.6g} to {end:.6g} s, with {len(result.t):,} samples. {curve_sentence(result.curve)}"
    )
    if audit.calls > 1:
        about = f"The worst of {audit.calls:,} calls ({tally(audit.counts)}). {about}"
    blocks: list[Block] = [Paragraph(about), *([Bullets(result.notes)] if result.notes else [])]
    blocks += [
        Picture(signals_figure(result, names), "The exact motion lies inside the band, where it is drawn."),
        Picture(errors_figure(result, names, None), "The error lies between the lower bound and the bound."),
        signals_table(result, None, names),
    ]
    return Section(f"{_place(audit)}, {audit.function}", blocks)


def _proved_and_assumed(has_any: bool) -> Section:
    assumed = [
        "The model of a solve is its right-hand side as it was traced when the call was made, or the "
        "library's own matrices, with the input joined between its samples as that library joins it.",
        EACH_FROM_ITS_START,
        "Only the calls listed are covered: not a loop of the script's own, not a solve in another process, "
        "and nothing that the script computes from a solution.",
        ARITHMETIC,
    ]
    proved = Bullets([ERROR_IS_BOUNDED if has_any else "Nothing."], "Proved")
    return Section("Proved and assumed", [proved, Bullets(assumed, "Assumed"), Paragraph(NO_CERTIFICATE)])
