"""A traced function, called with numbers on every piece of a span and held against its formula."""

from __future__ import annotations

from contextlib import nullcontext, suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.flow.system import sample
from ...estimation.signals.formulas import Op, Signal, lift
from ...estimation.signals.recording import record
from ..algebra import pieces
from ..algebra.curves import Numbers
from ..algebra.forms import NO_STATE, Atom, Form
from ..refusals import Untraceable
from ..replica.numeric import Replica
from ..running.runs import Call, Traced
from ..user_code.places import place_of
from ..user_code.watch import Catch, Watch
from .times import FEWEST_TIMES, blur, count_for, cuts_of, in_long_steps, inside, shares

SHARES = shares(11)
# The function's own rounding is not known. It may be off by this share of its terms.
_AGREEMENT = 1e-7
_UNCOVER = "Take that line out of its `try` or `with`, to see what cannot be traced"
_BATCH = 1024
_MANY_PIECES = 10_000
_MOST_VISITS = 200
# States are tried this far to either side of a border between two branches, as shares of their sizes.
_BESIDE = np.array([-0.3, -1e-2, -1e-4, 1e-4, 1e-2, 0.3])
# The function may fail for this share of the clock's reading: a table's end was rounded, not left out.
_ROUNDED_END = Fraction(1, 10**14)


class Visited(NamedTuple):
    t: Floats
    x: Floats


class SpotCheck:
    """Refuses a function whose numbers are not its formula's: one with a memory, noise or a test of types.

    `sizes` says how large each state gets.
    """

    def __init__(self, call: Call, traced: Traced, sizes: Floats, visited: Visited | None = None) -> None:
        rows, tracing = traced.rows, traced.tracing
        self._how, self._rows, self._sizes, self._visited = call, rows, sizes, visited
        self._has_effects, self._gaps, self._fences = (
            traced.has_effects,
            tracing.gaps,
            [*tracing.fences.values()],
        )
        self._atoms = {column for row in rows for column in row if isinstance(column, Atom)}
        kinks = [atom.operands[0] for atom in self._atoms if atom.kind == "ramp"]
        borders = {form.key: form for form in (*tracing.borders.values(), *sorted(kinks, key=_offset))}
        self._borders = [form for form in borders.values() if form.is_straight]
        varying = [entry for row in rows for entry in row.values() if isinstance(entry, Signal)]
        self._tape, _ = record([lift(0.0), *varying])
        self._breakpoints = np.union1d(self._tape.breakpoints(), cuts_of(tracing.switches))
        self._caught = tracing.caught
        self._switches = np.union1d(
            self._tape.numbers[self._tape.code[:, 0] == Op.STEP, 0], [*map(float, tracing.forks)]
        )
        self._has_knots = not np.isin(self._breakpoints, self._switches).all()
        self._random = np.random.default_rng(0)
        self._floor = np.zeros(len(rows))
        self._passed = (np.inf, -np.inf)
        self._refused = (np.nan, "")  # a later horizon that holds this time must not pass by luck

    def cover(self, start: float, end: float) -> None:
        """Check the span. If it only runs on from the last, as a horizon does, check what is new."""
        if start <= self._refused[0] <= end:
            raise Untraceable(self._refused[1])
        first, last = self._passed
        runs_on = first <= start <= last
        if runs_on and end <= last:
            return
        low = last if runs_on else start
        if self._gaps:
            self._require_formula(Fraction(low), Fraction(end))
        # What a call stores, counts or prints goes to a copy.
        call = self._how._replace(fun=Replica().of(self._how.fun)) if self._has_effects else self._how
        count = count_for(end - start)
        count = max(round(count * (end - low) / (end - start)), 2) if runs_on else count
        seen: set[Catch] = set()
        with np.errstate(all="ignore"):
            times, states = self._points(self._times(call, low, end, count), low, end)
            batches = (np.s_[k : k + _BATCH] for k in range(0, len(times), _BATCH))
            with Watch(lambda _, catch: seen.add(catch)) if self._caught else nullcontext():
                compared = sum(self._compare(call, times[batch], states[batch]) for batch in batches)
                self._require_catches(call, seen, low, end)
        if not compared:
            since, until = (self._how.clock * time + 0.0 for time in (low, end))
            raise Untraceable(
                f"it has no finite value to check from t = {since:.6g} to {until:.6g}. Check its domain, and "
                "write it so that nothing overflows"
            )
        self._passed = (first if runs_on else start, end)

    def _times(self, call: Call, start: float, end: float, count: int) -> Floats:
        spread = start + shares(count) * (end - start)
        further = [spread[FEWEST_TIMES:]]
        if self._has_knots:
            further.append(inside(self._breakpoints, start, end))
        if self._visited is not None:
            further.append(in_long_steps(self._visited.t.clip(start, end), count))
        unsettled = self._unsettled(call, np.concatenate(further))
        return np.concatenate([spread[:FEWEST_TIMES], inside(self._switches, start, end), unsettled])

    def _require_catches(self, call: Call, seen: set[Catch], start: float, end: float) -> None:
        """An exception that only symbols cause has sent the trace down a branch that numbers never take."""
        for catch, times in self._caught.items():
            if catch in seen:
                continue
            for t in inside(cuts_of([times]), start, end):
                if not pieces.line_at(times, Fraction(t))[0]:
                    continue
                with suppress(Exception):  # Python's float may raise what numpy's did not
                    call.in_reals(float(t), self._sizes)
                if catch not in seen:
                    raise self._refusal(
                        t,
                        f"{catch.place}it catches {catch.kind}, which arises when it is traced but not with "
                        f"numbers. {_UNCOVER}",
                    )

    def _require_formula(self, start: Fraction, end: Fraction) -> None:
        for times, cause in self._gaps.items():
            for first, last, (fails, _) in times.each():
                first, last = (
                    start if first is None else max(first, start),
                    end if last is None else min(last, end),
                )
                if fails and last - first > _ROUNDED_END * max(abs(start), abs(end)):
                    way = "on" if self._how.clock > 0 else "back"
                    raise Untraceable(f"from t = {float(self._how.clock * first):.6g} {way}, {cause}")

    def _points(self, times: Floats, start: float, end: float) -> tuple[Floats, Floats]:
        """Scattered states at these times, states that the solve visited, and some beside each border."""
        points = [(times, self._random.uniform(-1, 1, (len(times), len(self._sizes))) * self._sizes)]
        if self._visited is not None:
            t, x = self._visited
            picked = np.unique(
                np.r_[np.linspace(0, len(t) - 1, _MOST_VISITS).astype(int), x.argmin(0), x.argmax(0)]
            )
            # A solver may stop on a switch, where either value is right, or on the very end of a table.
            inward = t[picked] + SHARES[0] * (np.r_[t[1:], t[-1]] - t)[picked]
            is_inside = (start < inward) & (inward < end)
            points.append((inward[is_inside], x[picked][is_inside]))
        seeds = points[-1] if len(points[-1][0]) else points[0]
        for border in self._borders:
            chosen = self._random.integers(len(seeds[0]), size=2 * len(_BESIDE))
            t, x = seeds[0][chosen], seeds[1][chosen]
            normal = np.zeros(len(self._sizes))
            for (column, _), gain in border.terms.items():
                if isinstance(column, int) and column != NO_STATE:
                    normal[column] = float(gain) * self._sizes[column]
            length = np.linalg.norm(normal)
            moves = np.tile(_BESIDE, 2) - Numbers(t, x).of_form(border) / length
            points.append((t, x + np.outer(moves, normal / length * self._sizes)))
        t, x = (np.concatenate(part) for part in zip(*points, strict=True))
        is_allowed = np.isfinite(x).all(1)
        for fence in self._fences:
            is_allowed &= Numbers(t, x).of_form(fence) < 0
        return t[is_allowed], x[is_allowed]

    def _unsettled(self, call: Call, times: Floats) -> Floats:
        """A call can cost as much as a long table is long. So one call with all times settles most pieces."""
        if len(times) <= _MANY_PIECES or len(self._sizes):
            return times
        with np.errstate(all="ignore"):
            x = np.empty((len(times), 0))
            low, high = self._expected(times, x)
            try:
                found = np.asarray(call.fun(times.copy(), x), np.float64).reshape(low.shape)
            except Exception:
                return times  # it takes no arrays, so each piece gets a call of its own
        return times[~((low <= found) & (found <= high))[:, 0]]

    def _compare(self, call: Call, times: Floats, states: Floats) -> int:
        """At how many of the times every value was compared."""
        lows, highs = self._expected(times, states)
        # Where the formula has no value, nothing will be proved.
        compared, found = np.isfinite(lows) & np.isfinite(highs), np.full(lows.shape, np.nan)
        if self._atoms:  # the state may lie outside a curve's domain, where the function may raise
            compared[~compared.all(1)] = False
        for at in np.flatnonzero(compared.any(1) | (not self._atoms)):
            found[at] = self._call(call, times[at], states[at])
        for at, k in np.argwhere(compared & ~((lows <= found) & (found <= highs))):
            if np.isfinite(found[at, k]) or not self._overflows(call, times[at], states[at]):
                remedy = self._remedy(found[at, k])
                clock = self._how.clock
                raise self._refusal(
                    times[at],
                    f"at t = {clock * times[at]:.6g} it returns {clock * found[at, k]:.9g}, but its "
                    f"formula gives {0.5 * clock * (lows[at, k] + highs[at, k]):.9g}. {remedy}",
                )
            compared[at, k] = False
        return int(compared.all(1).sum())

    def _remedy(self, found: float) -> str:
        if not np.isfinite(found):
            return "Switch a term off with np.where, not with a factor of zero"
        if catch := next(iter(self._caught), None):
            return f"When traced, {catch.place}it catches {catch.kind}. {_UNCOVER}"
        return "Make it depend on its arguments alone, with no memory, noise or tests of type"

    def _expected(self, times: Floats, states: Floats) -> tuple[Floats, Floats]:
        """The range in which each of the function's values must lie."""
        around = times + np.array([[-1], [0], [1]]) * blur(times)
        values, doubts = (part.reshape(3, len(times), -1) for part in sample(self._tape, around.ravel()))
        numbers, place = Numbers(around.ravel(), np.tile(states, (3, 1))), 0
        traced, allowed = np.zeros((3, len(times), len(self._rows))), np.zeros((len(times), len(self._rows)))
        for k, row in enumerate(self._rows):
            for column, entry in row.items():
                factor = numbers.of_column(column).reshape(3, -1)
                if isinstance(entry, Signal):
                    place += 1
                    term = np.where(values[:, :, place], values[:, :, place] * factor, 0.0)
                    allowed[:, k] += _AGREEMENT * np.abs(term[1])
                    allowed[:, k] += 100 * doubts[1, :, place] * np.nan_to_num(np.abs(factor[1]))
                else:
                    term = entry * factor
                    allowed[:, k] += _AGREEMENT * np.abs(term[1])
                traced[:, :, k] += term
        # Near a zero of the formula, the function may be left with the rounding of its larger values.
        self._floor = np.maximum(self._floor, 1e-5 * np.where(allowed < np.inf, allowed, 0).max(0))
        allowed += self._floor
        return np.fmin.reduce(traced) - allowed, np.fmax.reduce(traced) + allowed

    def _call(self, call: Call, t: np.float64, x: Floats) -> Floats:
        try:
            try:
                found = call.in_reals(t, x)
            except TypeError:
                # numpy will not subtract its bools. Python will, and so t may be Python's float.
                found = call.in_reals(float(t), x)
            if np.iscomplexobj(found):
                raise TypeError("its value is complex")
            return found.astype(np.float64).reshape(len(self._rows))
        except Exception as error:
            raise self._refusal(
                t,
                f"{place_of(error)}it raises {type(error).__name__} at t = {call.clock * t:.6g} "
                f"({str(error)[:160]}). It must work with numbers over the whole span",
            ) from None

    def _refusal(self, t: float, cause: str) -> Untraceable:
        self._refused = (t, cause)
        return Untraceable(cause)

    def _overflows(self, call: Call, t: np.float64, x: Floats) -> bool:
        """Whether doubles run out on the way, which says nothing against the meaning in real numbers."""
        seen: list[str] = []
        with np.errstate(over="call", call=lambda kind, _: seen.append(kind)):
            self._call(call, t, x)
        return bool(seen)


def _offset(form: Form) -> Fraction:
    return form.offset
