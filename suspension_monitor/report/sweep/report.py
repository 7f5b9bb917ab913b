"""The report of `sweep`."""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict

from ...monitor.result import evaluate
from ...monitor.ride import Ride
from ...monitor.status import Status
from ...studies.cases import WORST_FIRST, CaseLimit
from ...studies.fingerprint import release
from ...studies.sweep import SweepResult
from ..common.closing import ERROR_IS_BOUNDED, MOTION_IS_ENCLOSED, proved_and_assumed, to_reproduce
from ..common.trade_off import trade_off
from ..pages.document import Block, Bullets, Document, Paragraph, Picture, Section, Table, capped
from ..run.curves import chosen_signals
from ..run.motion_figures import signals_figure
from .figures import HIGHEST_USAGE, map_figure, mapped_keys, ordered_keys, usage_figure
from .table import named_limits
from .text import (
    LIMIT_HEADINGS,
    limit_row,
    percent,
    tally,
    varied,
    what_ran,
    without_proof,
    worst_cases,
    worst_sentence,
)

_MOST_ROWS, _MOST_REASONS, _MOST_SIGNALS = 20, 10, 3
_MOST_RIDES = 2000
_USED = "Used is how far the bound has gone from rest towards the limit, rounded up; past 100% it is crossed."


def build_document(result: SweepResult, command: str = "") -> Document:
    scenario, origin = result.scenario, result.scenario._origin
    maps = [
        Picture(map_figure(result, keys), _map_caption(result, len(keys))) for keys in mapped_keys(result)
    ]
    lead: list[Block] = [
        Paragraph(worst_sentence(result)),
        Bullets(varied(result), f"Varied, in {what_ran(result)}: {tally(result)}"),
        maps[0],
    ]
    sections = [Section("More maps", maps[1:])] if maps[1:] else []
    if any(case.usage is not None for case in result.cases):
        caption = f"{_USED} Unknown cases are left out."
        if (result.worst.usage or 0) > HIGHEST_USAGE:
            caption += f" Anything above {HIGHEST_USAGE:.0%} is drawn there."
        sections.append(Section("Limits", [_limits_table(result), Picture(usage_figure(result), caption)]))
    if rides := _rides(result):
        sections.append(Section("Comfort and road holding", [trade_off(rides)]))
    if result.worst.limits:
        sections.append(_worst_case(result))
    headings, rows = worst_cases(result, _MOST_ROWS)
    shown = f"The worst {len(rows)} of {len(result.cases):,}." if len(rows) < len(result.cases) else ""
    blocks: list[Block] = [Table(headings, rows, len(headings) - 2, shown)]
    if reasons := without_proof(result, _MOST_REASONS):
        blocks.append(Bullets(reasons, "Without proof"))
    proved = ["In each case that has a proof, the following holds.", ERROR_IS_BOUNDED, MOTION_IS_ENCLOSED]
    between = "Anything between the cases. A map shows the cases that ran, and proves nothing about others."
    extra_files = [path for path in result._inputs if not origin or path not in origin.files]
    sections += [
        Section("Cases", blocks),
        proved_and_assumed(scenario, proved, [between]),
        to_reproduce(scenario, command, extra_files),
    ]
    title = f"Sweep of {origin.name if origin else 'a scenario made in Python'}"
    subtitle = f"Before its values were varied: {scenario.description}" if scenario.description else ""
    return Document(title, subtitle, result.status, result.summary, lead, sections, result.notes)


def _rides(result: SweepResult) -> list[tuple[str, Status, Ride]]:
    """Of very many cases, an even spread."""
    cases = itertools.islice(result.cases, 0, None, math.ceil(len(result.cases) / _MOST_RIDES))
    return [
        (", ".join(map(str, case.values.values())), case.status, case.ride) for case in cases if case.ride
    ]


def _map_caption(result: SweepResult, dimensions: int) -> str:
    others = ", whatever the other values" if len(ordered_keys(result)) > dimensions else ""
    empty = "" if result._plan.seed is None else " No case fell in a white cell."
    return (
        f"The safe region is green and yellow. Each cell shows the worst case in it{others}, and, where "
        f"there is room, how much of its tightest limit that case uses.{empty}"
    )


def _limits_table(result: SweepResult) -> Table:
    counts: dict[str, Counter[Status]] = defaultdict(Counter)
    furthest: dict[str, tuple[CaseLimit, int]] = {}
    for case in result.cases:
        for name, limit in named_limits(case).items():
            counts[name][limit.status] += 1
            if limit.status != Status.UNKNOWN and (
                name not in furthest or limit.usage > furthest[name][0].usage
            ):
                furthest[name] = limit, case.number
    rows = [
        [name, *(f"{counts[name][status]:,}" for status in WORST_FIRST), percent(limit.usage), str(number)]
        for name, (limit, number) in sorted(furthest.items(), key=lambda item: -item[1][0].usage)
    ]
    shown, remark = capped(rows, _MOST_ROWS)
    caption = f"The number of cases with each status, for each limit.{remark}"
    return Table(["limit", *map(str, WORST_FIRST), "most used", "in case"], shown, 1, caption)


def _worst_case(result: SweepResult) -> Section:
    worst = result.worst
    rows, remark = capped([limit_row(c) for c in sorted(worst.limits, key=lambda c: -c.usage)], _MOST_ROWS)
    blocks: list[Block] = [
        Paragraph(f"Case {worst.number}: {worst._settings}."),
        Table(LIMIT_HEADINGS, rows, 3, remark.strip()),
    ]
    if result._worst_scenario:
        again = evaluate(result._worst_scenario, None, result.method)
        figure = signals_figure(again, chosen_signals(again)[:_MOST_SIGNALS])
        caption = "The exact motion lies inside the band, wherever there is one."
        if worst.release != release():
            caption += f" Release {worst.release} proved the table; release {release()} drew this."
            if again.status != worst.status:
                caption += f" It finds the case {again.status}."
        blocks.append(Picture(figure, caption))
    return Section("The worst case", blocks)
