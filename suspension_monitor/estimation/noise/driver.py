"""Widening a stretch's tube by the reach of the noise, and adding up the chance of each crossing.

Each noise drives one error, e' = -pull e + sqrt(intensity) w, which is a further state. The errors of a group
share one ellipsoid, and their w one energy. The groups' reaches add.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ..._arrays import Floats
from ..arithmetic.arena import copy_into
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.records import Records
from ..arithmetic.rounding import UNIT, larger, up
from ..flow.step_choice import even_end
from ..flow.stops import Stop
from ..tube.axes import ABOVE
from ..tube.chords import Part, range_of
from ..tube.driver import Ending, Nominal
from ..tube.linear_part import LinearPart, Template, enclose
from .chance import Row, added_chance, reliability
from .covariance import DEGREE, Covariance, Piece, deviation, enclose_covariance, move_to_end
from .sectors import Place, close_sectors, fill_piece, worst_case

BLAMED = 0  # the noise's place among a tube's sources
_AIM = 1.0  # the norm of a piece ...
_LONGEST = 1.1  # ... and the most. Past that, the pad grows fast
_TRIALS = 24
_PIECES_A_SUBSTEP = 32  # that the budget allows
_GUESS_MARGIN = 1.15
# The index is that of a row which swings this often a second, as a wheel does on its tyre.
_SWINGS = 12.0


class Road:
    """One error. A cycle may change its first two fields."""

    intensity: float
    pull: float
    group: int


class Odds:
    risk: float  # that is allowed
    factor: float  # on every chance
    index: float  # beta of the tube
    rate: float  # the last norm over its piece's length
    budget: float  # the pieces that are left
    spent_at: float  # when the chances added up to more than the risk


class NoiseMemory(NamedTuple):
    odds: Records  # one
    roads: Records
    barriers: Records
    sources: Records  # cell, source that watches a row
    watches: Records  # likewise
    template: Template
    linear: LinearPart
    piece: Piece
    start: Floats  # the first group's shape as a proof begins
    shapes: Floats  # cell, group, and so are the pads and `last`
    pads: Floats
    last: Floats  # then barrier: see `added_chance`
    chances: Floats  # cell, barrier
    spent_at: Floats  # barrier: when it used up the risk, alone or as the likeliest of all
    series: Floats  # group, and so are the sizes, drives and spreads
    sizes: Floats
    drives: Floats
    spreads: Floats  # then row: at least its standard deviation on the piece
    row: Row  # scratch
    reach: Floats  # row: how far the noise moves it on the piece ...
    widest: Floats  # ... and on the sub-step


@kernel
def start_noise(noise: NoiseMemory, span: float, budget: float) -> None:
    """Any index gives a true statement: the tube holds the noises whose energy is within its square."""
    odds = noise.odds[0]
    odds.index = math.sqrt(2 * math.log((1 + _SWINGS * span) / odds.risk))
    odds.rate = 1.0
    odds.budget = _PIECES_A_SUBSTEP * budget * len(noise.shapes)
    odds.spent_at = math.inf
    noise.spent_at.fill(math.inf)
    noise.shapes.fill(0.0)
    noise.pads.fill(0.0)
    noise.last.fill(0.0)
    noise.chances.fill(0.0)
    for cell in range(len(noise.shapes)):
        copy_into(noise.shapes[cell, 0], noise.start)
        for s in range(noise.watches.shape[1]):
            noise.watches[cell, s].guess = 1e-100


@kernel
def add_noise(noise: NoiseMemory, curves: Any, lines: Floats, blame: Floats, nominal: Nominal) -> Ending:
    """To the lines and the blame of a `Spread`, as far as there is a tube. Past that they are infinite."""
    substeps = len(nominal.edges) - 1
    for substep in range(substeps):
        if not lines[ABOVE, 0, 0, substep] < math.inf:
            break
        noise.widest.fill(0.0)
        for cell in range(len(noise.shapes)):
            stop, culprit = _over_substep(noise, curves, cell, nominal, lines, substep)
            if stop:
                return Ending(substep, stop, culprit)
        for row in range(lines.shape[2]):
            blame[substep, BLAMED, row] = noise.widest[row]
            for side in range(2):
                for end in range(2):
                    line = lines[side, end, row, substep]
                    lines[side, end, row, substep] = line + up(noise.widest[row] + 2 * UNIT * abs(line))
    return Ending(substeps, Stop.GOING.value, 0)


@inlined
def _over_substep(
    noise: NoiseMemory, curves: Any, cell: int, nominal: Nominal, lines: Floats, substep: int
) -> tuple[int, int]:
    """Returns why the tube ends here and for which source, or GOING."""
    odds = noise.odds[0]
    first = nominal.edges[substep]
    last = nominal.edges[substep + 1]
    t = first
    failures = 0
    while t < last:
        end = even_end(t, last, _AIM / odds.rate)
        odds.budget -= 1
        if odds.budget < 0:
            return Stop.TUBE_OVER_BUDGET.value, 0
        if failures > _TRIALS or not end > t:
            return Stop.NOISE_DIVERGED.value, _widest_sector(noise.piece)
        part = Part(substep, (t - first) / (last - first), (end - first) / (last - first))
        place = Place(nominal, lines, part, t, end)
        if not _is_enclosed(noise, curves, cell, place):
            failures += 1
            continue
        culprit = _first_outside(noise, cell, place)
        if culprit >= 0:
            return Stop.NOISE_PAST_TABLE.value, culprit
        _add_chances(noise, cell, place)
        for group in range(len(noise.series)):
            move_to_end(_covariance(noise, cell, group), noise.piece)
        for row in range(len(noise.reach)):
            noise.widest[row] = larger(noise.widest[row], noise.reach[row])
        t = end
        failures = 0
    return Stop.GOING.value, 0


@inlined
def _covariance(noise: NoiseMemory, cell: int, group: int) -> Covariance:
    shape = noise.shapes[cell, group]
    return Covariance(
        shape, noise.series[group], noise.sizes[group], noise.drives[group], noise.pads[cell, group]
    )


@kernel
def _is_enclosed(noise: NoiseMemory, curves: Any, cell: int, place: Place) -> bool:
    """Whether the reach is proved on this piece. Either way, the next trial learns from it.

    The sectors hold while each curve's row stays within its guess. If the reach that follows is strictly
    less, the row can never get there.
    """
    odds = noise.odds[0]
    sources = noise.sources[cell]
    watches = noise.watches[cell]
    h = place.end - place.start
    enclose(noise.linear, noise.template, cell, place.nominal.models, place.part)
    close_sectors(noise.linear, sources, watches, curves, place)
    norm = fill_piece(noise.piece, noise.linear, sources, watches, noise.roads, h)
    odds.rate = max(norm / h, 1e-300) if norm < math.inf else 4 * _AIM / h
    if not norm <= _LONGEST:
        return False
    states = noise.drives.shape[1] - len(noise.roads)
    for k in range(len(noise.roads)):
        noise.drives[noise.roads[k].group, states + k] = up(h * noise.roads[k].intensity)
    for group in range(len(noise.series)):
        if not enclose_covariance(_covariance(noise, cell, group), noise.piece):
            odds.rate = 2.01 * _AIM / h
            return False
    _find_reach(noise, cell)
    holds = True
    for s in range(len(sources)):
        reach = noise.reach[sources[s].row]
        holds &= sources[s].curve < 0 or reach < watches[s].guess
    for s in range(len(sources)):
        wanted = _GUESS_MARGIN * noise.reach[sources[s].row]
        watches[s].guess = wanted if holds else larger(wanted, watches[s].guess)
    return holds


@inlined
def _take_row(noise: NoiseMemory, row: int) -> None:
    for j in range(len(noise.row.middle)):
        noise.row.middle[j] = noise.linear.rows.middle[j, row]
        noise.row.radius[j] = noise.linear.rows.radius[j, row]


@kernel
def _find_reach(noise: NoiseMemory, cell: int) -> None:
    """A row is a sum over the states, plus what each source adds within its sector."""
    rows = noise.linear.rows
    sources = noise.sources[cell]
    size = len(noise.row.middle)
    noise.reach.fill(0.0)
    for group in range(len(noise.series)):
        spreads = noise.spreads[group]
        for row in range(len(spreads)):
            _take_row(noise, row)
            covariance = _covariance(noise, cell, group)
            spreads[row] = deviation(covariance, noise.row.middle, noise.row.radius, DEGREE + 1)
        for s in range(len(sources)):
            added = noise.watches[cell, s].width * spreads[sources[s].row]
            for row in range(len(spreads)):
                gain = abs(rows.middle[size + s, row]) + rows.radius[size + s, row]
                spreads[row] = up(spreads[row] + gain * added) if gain else spreads[row]
        for row in range(len(spreads)):
            noise.reach[row] = up(noise.reach[row] + noise.odds[0].index * spreads[row])


@inlined
def _first_outside(noise: NoiseMemory, cell: int, place: Place) -> int:
    """A source whose row may leave the range in which it is known, or -1."""
    for s in range(noise.sources.shape[1]):
        source = noise.sources[cell, s]
        lowest, highest = range_of(worst_case(place, source.row))
        reach = up(noise.reach[source.row] + 2 * UNIT * (abs(lowest) + abs(highest)))
        if not (source.lowest <= lowest - reach and highest + reach <= source.highest):
            return s
    return -1


@inlined
def _widest_sector(piece: Piece) -> int:
    """For the message."""
    widest = 0
    most = -1.0
    for s in range(len(piece.sectors)):
        added = 0.0
        for i in range(len(piece.weights) if piece.sectors[s].width else 0):
            added += piece.sectors[s].push_gain * (piece.pushes[s, i] / piece.weights[i]) ** 2
        if added > most:
            widest = s
            most = added
    return widest


@kernel
def _add_chances(noise: NoiseMemory, cell: int, place: Place) -> None:
    odds = noise.odds[0]
    chances = noise.chances[cell]
    total = 0.0
    likeliest = 0
    for k in range(len(noise.barriers)):
        barrier = noise.barriers[k]
        lowest, highest = range_of(worst_case(place, barrier.row))
        furthest = highest if barrier.side == ABOVE else -lowest
        margin = (barrier.value - furthest) * (1 - 2 * UNIT)
        spread = 0.0
        for group in range(len(noise.series)):
            spread += noise.spreads[group, barrier.row]
        beta = reliability(margin, spread)
        _take_row(noise, barrier.row)
        for group in range(len(noise.series)):
            covariance = _covariance(noise, cell, group)
            own = noise.spreads[group, barrier.row]
            added = added_chance(noise.last[cell, group, k], covariance, noise.piece, noise.row, beta, own)
            chances[k] = (chances[k] + odds.factor * added) * (1 + 4 * UNIT)
        if not up(chances[k]) <= odds.risk:
            noise.spent_at[k] = min(noise.spent_at[k], place.start)
        total += chances[k]
        likeliest = k if chances[k] > chances[likeliest] else likeliest
    if not up(total) <= odds.risk and place.start < odds.spent_at:
        odds.spent_at = place.start
        noise.spent_at[likeliest] = min(noise.spent_at[likeliest], place.start)


@kernel
def report_chances(noise: NoiseMemory, chances: Floats, crossings: Floats, until: float) -> None:
    """By threshold, for the cell with the most. One that has used up the risk counts as crossed from then."""
    worst = 0
    most = 0.0
    for cell in range(len(noise.chances)):
        total = 0.0
        for chance in noise.chances[cell]:
            total += chance if chance < math.inf else math.inf
        if total > most:
            worst = cell
            most = total
    for k in range(len(noise.barriers)):
        threshold = noise.barriers[k].threshold
        chances[threshold] = noise.chances[worst, k]
        for level in range(2 * threshold, 2 * threshold + 2 if noise.spent_at[k] <= until else 0):
            crossings[level] = min(crossings[level], noise.spent_at[k])
