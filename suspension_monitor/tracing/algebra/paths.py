"""One run of a function, and the branches that it takes. A branch that its past rules out is no fork."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from contextvars import ContextVar
from fractions import Fraction
from typing import NamedTuple

from ..refusals import MEMORY, TOO_MANY_BRANCHES, untraceable
from ..user_code.places import current_place
from . import pieces
from .context import TRACING
from .forms import NO_STATE, Atom, Form, constant, total
from .pieces import Pieces

_DEEPEST = 300

End = tuple[Fraction | float, int]  # an end that is left out lies one step inward
_ANYWHERE: tuple[End, End] = ((-math.inf, 0), (math.inf, 0))


class Fork(NamedTuple):
    """A test that can go either way: `mask` for one on time, `gap` > 0 for one on a state or on a curve.

    With neither, it is a guess at something unknown. Both ways must then give one value, or else `cause`
    is why the function is refused.
    """

    mask: Pieces | None
    gap: Form | None
    times: Pieces  # when the function gets this far
    place: str
    cause: str


class Path:
    """Takes the given turns, and then the true branch of every further fork."""

    def __init__(self, turns: Sequence[bool], outer: Path | None = None) -> None:
        tracing = TRACING.get()
        self.turns, self.forks = list(turns), list[Fork]()
        self.times = pieces.straight(Fraction(1)) if tracing.is_signal else pieces.between(*tracing.span)
        self._ranges: dict[Hashable, tuple[End, End]] = {}  # the least and the most that a form can be
        self._guessed: dict[Hashable, bool] = {}
        if outer:
            self.times = outer.times
            self._ranges = dict(outer._ranges)
            self._guessed = dict(outer._guessed)

    def _turn(self, mask: Pieces | None, gap: Form | None, cause: str = TOO_MANY_BRANCHES) -> bool:
        if len(self.forks) >= _DEEPEST:
            raise untraceable(cause)
        self.forks.append(Fork(mask, gap, self.times, current_place(), cause))
        self.turns += [True] * (len(self.forks) - len(self.turns))
        return self.turns[len(self.forks) - 1]

    def guesses(self) -> bool:
        """A test of something that the function remembers."""
        return self._turn(None, None, MEMORY)

    def guesses_once(self, question: Hashable, cause: str) -> bool:
        if question not in self._guessed:
            self._guessed[question] = self._turn(None, None, cause)
        return self._guessed[question]

    def holds(self, mask: Pieces) -> bool:
        yes, no = pieces.masked(self.times, mask), pieces.masked(self.times, mask, False)
        if pieces.is_zero(yes) or pieces.is_zero(no):
            TRACING.get().rests_on_span |= bool(mask.cuts)
            return pieces.is_zero(no)
        TRACING.get().forks.update(yes.cuts)
        turn = self._turn(mask, None)
        self.times = yes if turn else no
        return turn

    def exceeds(self, gap: Form, or_equal: bool) -> bool:
        """A state can stay on a border for a while, so the border's own branch is followed too."""
        gap = self._straightened(gap)
        if (known := self.knows_to_exceed(gap, or_equal)) is not None:
            return known
        unit, is_rising, first_above, last_below = _border(gap, or_equal)
        if not is_rising:
            return not self.exceeds(-gap, not or_equal)
        least, most = self._ranges.get(unit, _ANYWHERE)
        TRACING.get().borders[gap.key] = gap
        turn = self._turn(None, gap)
        self._ranges[unit] = (first_above, most) if turn else (least, last_below)
        return turn

    def knows_to_exceed(self, gap: Form, or_equal: bool) -> bool | None:
        """None if the turns so far leave it open."""
        if gap.value is not None:
            return gap.value > 0 or (or_equal and gap.value == 0)
        unit, is_rising, first_above, last_below = _border(gap, or_equal)
        least, most = self._ranges.get(unit, _ANYWHERE)
        if least >= first_above or most <= last_below:
            return (least >= first_above) == is_rising
        return None

    def _straightened(self, gap: Form) -> Form:
        """With each kink, as that of abs(v) - 1, replaced by the side of it that this path takes."""
        kinks = [column for column, _ in gap.terms if isinstance(column, Atom)]
        if not kinks or not all(atom.kind == "ramp" and atom.operands[0].is_straight for atom in kinks):
            return gap
        parts = []
        for (column, signal), coefficient in gap.terms.items():
            if not isinstance(column, Atom):
                parts.append(Form({(column, signal): coefficient}))
            elif self.exceeds(column.operands[0], False):
                parts.append(column.operands[0] * Form({(NO_STATE, signal): coefficient}))
        return total([constant(0), *parts])


def _border(gap: Form, or_equal: bool) -> tuple[Hashable, bool, End, End]:
    """What the gap is a multiple of, whether it rises with that, and the nearest values on the two sides."""
    scale, unit = (gap - constant(gap.offset)).normalised
    border = -gap.offset / scale
    is_border_above = or_equal == (scale > 0)
    return unit.key, scale > 0, (border, int(not is_border_above)), (border, -int(is_border_above))


PATH: ContextVar[Path] = ContextVar("PATH")
