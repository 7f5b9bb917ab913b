"""What the tube of a linear system needs that does not change from one proof to the next."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence

import numpy as np

from ..._arrays import Floats
from ..arithmetic.packs import PACK
from ..arithmetic.rounding import up
from ..flow.ellipsoid import Ellipsoids
from ..flow.exact_solution import new_tracks
from ..flow.stops import Stop
from ..flow.system import DRIVE, FORCING, LinearSystem, Term, Terms
from ..flow.transitions import operator_of
from ..signals.formulas import Op, in_order
from .channels import Channel, Variant, sources_of
from .generators import new_sets
from .layout import Layout, lay_out
from .linear_tube import LinearTube
from .parameter_cell import Cells
from .responses_plan import has_responses, no_responses, plan_responses
from .roles import BY_RATE, BY_WIDTH, IS_CONSTANT, MOVES, ROLES, SCALE, SENSED, SLOW, SOURCE, WAY
from .slow_errors import shift_table, shifts_of
from .step_memory import room_for_step
from .zonotopes import LONGEST

_START = Channel("start", [], 0.0)
_SERIES_SHARE = 1e-5
_STEADY_GAIN, _TURN = 1.85, 0.28


class LinearPlan:
    def __init__(
        self,
        system: LinearSystem,
        weights: Floats,
        terms: Sequence[Term],
        variants: Sequence[Variant],
        start_widths: Floats,
        t: float,
    ) -> None:
        """`t` is a typical time, which guides heuristics."""
        self._system, size = system, system.size
        self.sources = sources_of(start_widths, variants[0].channels, system)
        shifts = shifts_of(system, variants[0].channels, t)
        channels, ways = [[_START] for _ in variants], [(-1, 0)]
        columns = [column for column in np.diag(start_widths) if column.any()]
        owners = [0] * len(columns)
        for k in range(len(variants[0].channels)):
            if shift := shifts.get(k):
                by_rate, error = shift.by_rate(variants, k), max(ways)[0] + 1 if shift.has_second_way else -1
                ways += [(error, BY_RATE)] * len(by_rate[0])
                channels = [cell + more for cell, more in zip(channels, by_rate, strict=True)]
                columns.append(shift.start_column)
                owners.append(len(ways) - 1)
            if not shift or shift.has_second_way:
                ways.append((error, BY_WIDTH) if shift else (-1, 0))
                channels = [[*cell, each.channels[k]] for cell, each in zip(channels, variants, strict=True)]
        self._channels = channels[0]
        roles = np.zeros((len(ways), ROLES), np.int64)
        for s, (role, each) in enumerate(zip(roles, channels[0], strict=True)):
            role[SENSED], role[IS_CONSTANT] = -1 if each.sensed is None else each.sensed, each.constant
            role[SCALE], (role[SLOW], role[WAY]) = system.signals[each.scale], ways[s]
            role[SOURCE] = self.sources.index(each.source) if each.source in self.sources else -1
            role[MOVES] = s in owners or any(
                term.row < size for cell in channels for term in cell[s].direction
            )

        has_ranges = variants[0].terms is not terms
        assert has_ranges or (len(variants) == 1 and not roles[:, IS_CONSTANT].any())
        systems = [system.with_terms(variant.terms) for variant in variants] if has_ranges else [system]
        cells = _cells(system, weights, list(zip(systems, variants, channels, strict=True)) * has_ranges)
        self._turning = 0.0
        owned, nothing = np.array(owners, np.int64), np.zeros((0, 0))
        if not has_ranges and has_responses(system, channels[0]):
            responses, self._longest = plan_responses(system, weights, channels[0][1:], owned)
            layouts = Layout(np.zeros((0, 0, 3), np.int64), nothing, nothing, nothing)
        else:
            responses, self._longest = no_responses(), LONGEST / cells.inflations.max(initial=1.0)
            self._turning = _fastest_mode(system, t) if _is_steady(system, channels[0]) else 0.0
            layouts = lay_out(
                weights, [(each, cell[1:]) for each, cell in zip(systems, channels, strict=True)]
            )
        self._blank = LinearTube(
            roles,
            np.array([[each.width for each in cell] for cell in channels], float),
            np.array([each.sensed_limit for each in channels[0]], float),
            np.array(np.reshape(columns, (-1, size)).T, order="C"),
            owned,
            shift_table(shifts.values(), size),
            len(self.sources),
            cells,
            responses,
            layouts,
            new_sets((0, 0), 0, 0),
            Ellipsoids.new((0, 0), 0),
            nothing,
            False,
            nothing,
        )

    def longest(self, coarseness: float) -> float:
        """h |A| of the longest sub-step."""
        return self._longest * coarseness * (_STEADY_GAIN if self._turning and coarseness > 1 else 1)

    def widest(self, coarseness: float) -> float:
        """Its h. Where nothing moves within a sub-step, its loss depends on the fastest mode, not on |A|."""
        return _TURN * coarseness / self._turning if self._turning and coarseness > 1 else math.inf

    def memory(self, coarseness: float) -> LinearTube:
        """For one proof at a time."""
        blank, size = self._blank, self._system.size
        stores = len(blank.layouts.places), len(blank.roles)
        state = {
            name: copy.deepcopy(getattr(blank.responses, name)) for name in ("columns", "integrals", "errors")
        }
        return blank._replace(
            cells=blank.cells._replace(tracks=np.zeros_like(blank.cells.tracks)),
            responses=blank.responses._replace(**state),
            sets=new_sets(stores, size, len(blank.owners)),
            ellipsoids=Ellipsoids.new(stores, size),
            causes=np.zeros_like(blank.widths),
            may_drop=coarseness > 1,
            dropped=np.zeros_like(blank.widths),
        )

    def room(self, lanes: int, nominal: int) -> int:
        """The doubles that a stretch takes, if one solution of the system takes `nominal`."""
        blank, size, height = self._blank, self._system.size, self._system.height
        sets, groups, columns = (
            len(blank.roles),
            len(blank.responses.owners),
            blank.responses.columns.shape[1],
        )
        common = lanes * (height * (6 + 2 * blank.sources + 3 * sets) + 4 * sets) + 2 * PACK
        if groups:
            inner = 2 * (lanes + PACK) * (height * (groups + 1) + 2 * size + 1) + 2 * height * columns
        else:
            inner = room_for_step(size, height, sets) + (2 * PACK * sets + 2 * sets + size + 8) * (
                height + size + 5
            )
        return common + inner + (2 * nominal if len(blank.cells.rates) else 0)

    def explain(self, tube: LinearTube, stop: Stop, culprit: int) -> str:
        channel = self._channels[culprit]
        if stop == Stop.TUBE_PAST_TABLE:
            return channel.past_its_limit
        what = "a parameter's range" if channel.constant else f"the {channel.source} band"
        remedy = "Narrow it, or shorten the span"
        return f"{what} is too wide to prove anything: the tube feeds on its own width. {remedy}"


def _is_steady(system: LinearSystem, channels: Sequence[Channel]) -> bool:
    """Whether A, C and the channels change only in jumps."""
    signals = list(system.signals)
    used = [signals[k] for k in set(system.terms.places[system.terms.places[:, 0] != FORCING, 1].tolist())]
    used += [
        signal for each in channels for signal in (each.scale, *(term.signal for term in each.direction))
    ]
    return not any(node.op in (Op.TIME, Op.LINEAR) for node in in_order(used))


def _fastest_mode(system: LinearSystem, t: float) -> float:
    a = system.matrix(system.linearised(t, t, np.zeros(system.size)))[: system.size, : system.size]
    return float(np.abs(np.linalg.eigvals(a)).max()) if np.isfinite(a).all() else 0.0


def _cells(
    nominal: LinearSystem, weights: Floats, cells: Sequence[tuple[LinearSystem, Variant, Sequence[Channel]]]
) -> Cells:
    parameters = [s for s, each in enumerate(cells[0][2]) if each.constant] if cells else []
    systems = []
    for centre, variant, channels in cells:
        unforced = [term for term in variant.terms if term.column != FORCING]
        drives = ([term._replace(signal=DRIVE) for term in channels[s].direction] for s in parameters)
        systems.append([centre.terms, *(nominal.with_terms(unforced + drive).terms for drive in drives)])
    first = systems[0] if cells else []
    count, most = len(first), max((len(terms.places) for terms in first), default=0)
    starts, places = np.zeros((count, nominal.height + 1), np.int64), np.zeros((count, most, 2), np.int64)
    pair_of, coefficients = np.zeros((count, most), np.int64), np.zeros((len(cells), count, most))
    for k, terms in enumerate(first):
        used = len(terms.places)
        starts[k], places[k, :used], pair_of[k, :used] = terms.starts, terms.places, terms.pair_of
        for cell, own in enumerate(systems):
            _require_alike(own[k], terms)
            coefficients[cell, k, :used] = own[k].coefficients
        assert np.array_equal(terms.pairs, nominal.terms.pairs)
    operators = [operator_of(centre, weights) for centre, _, _ in cells]
    return Cells(
        starts,
        places,
        pair_of,
        coefficients,
        np.array([each.powers for each in operators]) if cells else np.zeros((0, 0, 0)),
        np.array([each.rate for each in operators], float),
        np.array([_inflation(nominal, centre) for centre, _, _ in cells], float),
        np.array(parameters, np.int64),
        float(min((_tolerance(nominal, weights, channels) for _, _, channels in cells), default=0.0)),
        new_tracks((len(cells), count), nominal.size),
    )


@np.errstate(all="ignore")
def _tolerance(system: LinearSystem, weights: Floats, channels: Sequence[Channel]) -> float:
    """A series' error that is nothing beside what the parameters do: a share of their part in |A|."""
    sizes = np.abs(system.matrix(np.eye(len(system.signals))[0])[:, : system.size]) @ weights
    effects = [
        each.width * abs(float(term.coefficient)) * sizes[each.sensed] / weights[term.row]
        for each in channels
        for term in each.direction
        if each.constant and term.row < system.size
    ]
    return np.nan_to_num(
        _SERIES_SHARE * min(max(effects, default=0.0) / (sizes[: system.size] / weights).max(), 1)
    )


def _require_alike(terms: Terms, other: Terms) -> None:
    same = np.array_equal(terms.places, other.places) and np.array_equal(terms.starts, other.starts)
    assert same, "a variant differs from the nominal system only in its coefficients"


def _inflation(nominal: LinearSystem, other: LinearSystem) -> float:
    _require_alike(nominal.terms, other.terms)
    return up(np.abs(other.terms.coefficients / nominal.terms.coefficients)[nominal.in_a].max())
