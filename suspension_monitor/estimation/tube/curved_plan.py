"""What the tube of a system with curves needs that does not change from one proof to the next."""

from __future__ import annotations

import graphlib
from collections.abc import Sequence

import numpy as np

from ..._arrays import Floats
from ..arithmetic.rounding import COEFFICIENT_ERROR, UNIT
from ..flow.ellipsoid import Ellipsoids
from ..flow.stops import Stop
from ..flow.system import FORCING, LinearSystem, Term
from ..path.plan import beyond_table
from ..signals.formulas import Op
from ..signals.tape import ARGUMENT_LINE, columns_of_pieces, play, play_value, slope_lines
from .channels import Channel, Variant, sources_of
from .curved_tube import PACES, CurvedTube
from .frozen_step import Rows
from .generators import STORED, new_sets
from .guesses import Sources
from .layout import lay_out
from .secants import MOST_NODES
from .slow_errors import Shift, shift_table, shifts_of

_LONGEST = 0.9  # h |A| of a lane, over which the tube is reported as one width


class CurvedPlan:
    """The uncertainty is read by the rates of its slow errors and, where those suffice, by their widths."""

    def __init__(
        self, system: LinearSystem, weights: Floats, variant: Variant, start_widths: Floats, t: float
    ) -> None:
        """`t` is a typical time, which guides heuristics."""
        self._system, self._weights, size = system, weights, system.size
        self.sources = sources_of(start_widths, variant.channels, system)
        slow = shifts_of(system, variant.channels, t)
        needed = {k: shift for k, shift in slow.items() if not shift.has_second_way}
        readings = [slow, needed] if len(needed) < len(slow) else [slow]
        forces = [
            Channel(
                curve.name,
                [Term(row, FORCING, gain) for row, gain in curve.direction.items()],
                0.0,
                sensed=curve.argument,
            )
            for curve in system.curves
        ]
        # Where the start is sure, its set holds only what slow errors are at first.
        first = next(iter(slow.values())).error.source if slow and not start_widths.any() else "start"
        self._channels = [
            [Channel(first, [], 0.0), *_read(variant, slow, chosen), *forces] for chosen in readings
        ]
        sets, self._first_curve = self._channels[0], len(self._channels[0]) - len(forces)
        for channels in self._channels:
            _require_no_loop(channels)
        places, coefficients, _, _ = lay_out(weights, [(system, channels[1:]) for channels in self._channels])
        most_terms = max(
            np.unique(own[used != 0, :2], axis=0, return_counts=True)[1].max()
            for own, used in zip(places, coefficients, strict=True)
        )
        roundings = most_terms + STORED * size + len(sets) + len(forces) + 12
        self._rows = Rows(places, coefficients, COEFFICIENT_ERROR + roundings * UNIT, weights)
        plain = [((0.0, 0.0), (-each.sensed_limit, each.sensed_limit)) for each in sets[: self._first_curve]]
        bands, domains = zip(
            *plain, *((curve.band, (curve.low, curve.high)) for curve in system.curves), strict=True
        )
        self._sources = Sources(
            np.array([-1 if each.sensed is None else each.sensed for each in sets], np.int64),
            np.array([system.signals[each.scale] for each in sets], np.int64),
            np.array([each.constant for each in sets], np.int64),
            np.array([[each.width for each in channels] for channels in self._channels], float),
            np.array(bands, float),
            np.array(domains, float),
            knots_of(system, t),
        )
        shifts = [
            [shift if k in chosen else shift._replace(steady=np.zeros(size)) for k, shift in slow.items()]
            for chosen in readings
        ]
        sure = np.diag(start_widths)
        self._start = np.array(
            [np.column_stack([sure, *(each.start_column for each in own)]) for own in shifts]
        )
        self._shifts = np.array([shift_table(own, size) for own in shifts])
        blamed = [*(each.source for each in sets), *(shift.error.source for shift in slow.values())]
        self._blamed = np.array([self.sources.index(name) if name in self.sources else -1 for name in blamed])

    def longest(self, coarseness: float) -> float:
        return coarseness * _LONGEST

    def memory(self, coarseness: float) -> CurvedTube:
        """For one proof at a time."""
        (readings, count), size, height = self._sources.widths.shape, self._system.size, self._system.height
        return CurvedTube(
            self._rows,
            self._sources,
            np.ascontiguousarray(self._start),
            self._shifts,
            self._blamed.astype(np.int64),
            len(self.sources),
            float(coarseness),
            new_sets((readings, count), size, self._start.shape[2]),
            Ellipsoids.new((readings,), size),
            np.zeros((readings, count, size)),
            np.zeros((readings, 3, 2, count)),
            np.zeros((readings, PACES)),
            np.zeros((readings, count + 1, height)),
        )

    def room(self, lanes: int, nominal: int) -> int:
        """The doubles that a stretch takes, besides a workspace for the tape."""
        size, height, sets = self._system.size, self._system.height, len(self._channels[0])
        scratch = 10 * (height + size + 8) * (size + sets + 2) + 3 * MOST_NODES
        return lanes * height * (8 + 2 * len(self.sources) + sets) + scratch + self._start.shape[2]

    def explain(self, tube: CurvedTube, stop: Stop, culprit: int) -> str:
        """`culprit` counts the sets of all readings."""
        if stop == Stop.TUBE_OVER_BUDGET:
            return (
                "the tube needs more steps than its budget allows, as a part is very stiff. Shorten the span"
            )
        (reading, s), first, curves = (
            divmod(culprit, len(self._channels[0])),
            self._first_curve,
            self._system.curves,
        )
        channels = self._channels[reading]
        shares = (tube.causes[reading, :-1, : self._system.size] / self._weights).sum(1)
        part, source = int(shares[first:].argmax()), int(shares[:first].argmax())
        cause = f"the uncertainty in {channels[source].source if source else 'start'}"
        if any(curves[part].band):
            cause = f"its band, and {cause}" if shares[source] > 1e-200 else "its band"
        widened = f"the tube feeds on its own width in the {curves[part].name}, from {cause}"
        remedy = "Narrow that, give an input's error a rate, or shorten the span"
        if stop == Stop.TUBE_DIVERGED:
            return f"{widened}. {remedy}"
        if s < first:
            return channels[s].past_its_limit
        if shares[first:].sum() > 3 * shares[:first].sum():
            return f"{widened}, until it outruns the table of the {channels[s].source}. {remedy}"
        return beyond_table(self._system, s - first)


def _read(variant: Variant, slow: dict[int, Shift], chosen: dict[int, Shift]) -> list[Channel]:
    """With the chosen errors by their rates. Empty channels keep the sets of all readings in step."""
    channels = []
    for k, channel in enumerate(variant.channels):
        by_rate = slow[k].by_rate([variant], k)[0] if k in slow else [channel]
        channels += (
            by_rate if k in chosen else [channel] + [Channel(channel.source, [], 0.0)] * (len(by_rate) - 1)
        )
    return channels


def _require_no_loop(channels: Sequence[Channel]) -> None:
    feeding = {
        k: [j for j, other in enumerate(channels) if channel.sensed in [term.row for term in other.direction]]
        for k, channel in enumerate(channels)
    }
    graphlib.TopologicalSorter(feeding).prepare()


def knots_of(system: LinearSystem, t: float) -> Floats:
    """The knots that the curves' arguments meet. How fast an operand moves with y is found by trying two."""
    tape, work, found = system.tape, system.tape.workspace(), set()
    play(tape, t, t, t, work)
    for curve, lines in enumerate(tape.curves):
        values = []
        for y in (0.0, 1.0):
            work[lines[ARGUMENT_LINE], 0] = y
            play_value(tape, curve, work)
            values.append(work[:, 0].copy())
        for line in range(*slope_lines(tape, curve)):
            op, operand, _ = tape.code[line]
            if op == Op.PIECE_SLOPE and (gain := values[1][operand] - values[0][operand]):
                found |= {
                    (curve, operand, gain, knot)
                    for knot in tape.tables[0, slice(*columns_of_pieces(tape, line))][1:-1]
                }
    return np.array(sorted(found), float).reshape(-1, 4)
