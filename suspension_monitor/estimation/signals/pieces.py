"""A continuous function of straight pieces, applied to a Taylor model g. The end pieces go on for ever."""

from __future__ import annotations

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import TINY, UNIT, up
from .taylor import CUT, DEGREE, NOISE, extremes, magnitude, set_line


@inlined
def last_not_after(times: Floats, t: float) -> int:
    """The index of the last of the rising `times` that is not after t; 0 if all are."""
    row = 0
    after = len(times)
    while after - row > 1:
        middle = (row + after) // 2
        if times[middle] <= t:
            row = middle
        else:
            after = middle
    return row


@inlined
def piece_at(knots: Floats, x: float) -> int:
    return min(last_not_after(knots, x), len(knots) - 2)


@inlined
def _pieces_around(knots: Floats, piece: int, low: float, high: float) -> tuple[int, int]:
    """Those of `low` and `high`, which are on either side of a point of this piece, and often on it too."""
    first = piece if knots[piece] <= low else piece_at(knots, low)
    return first, piece if high < knots[piece + 1] else piece_at(knots, high)


@kernel
def hull(model: Floats, points: Floats) -> tuple[float, float]:
    """A lowest and a highest value, which are attained wherever the polynomial is plainly monotone.

    A polynomial of degree p stays between its Bernstein coefficients, the sums over j <= i of
    C(i, j)/C(p, j) g_j. No weight exceeds 1, and a summand rounds in one division and p additions. One
    more UNIT pays for adding the margin. The model must be finite.
    """
    top = int(model[DEGREE])
    choices = 1.0
    for j in range(top + 1):
        points[j] = model[j]
        if top > 1:  # a tube asks this of straight lines thousands of times a cycle
            points[j] /= choices
            choices = choices * (top - j) / (j + 1)
    for done in range(top):
        for i in range(top, done, -1):
            points[i] += points[i - 1]
    low = high = points[0]
    for i in range(1, top + 1):
        low = min(low, points[i])
        high = max(high, points[i])
    margin = up(model[CUT] + model[NOISE] + (top + 2) * UNIT * magnitude(model))
    return low - margin, high + margin


@inlined
def _slope(knots: Floats, values: Floats, piece: int) -> float:
    """It has three roundings."""
    return (values[piece + 1] - values[piece]) / (knots[piece + 1] - knots[piece])


@inlined
def follow_pieces(
    out: Floats, g: Floats, knots: Floats, values: Floats, is_slope: bool, centred: bool, scratch: Floats
) -> None:
    """The function of g, or its slope there: `centred` among all that g may meet, or the one it starts on.

    The value is the line of the piece on which g starts. Past that piece's ends, the function leaves the
    line by at most the distance times the largest change of slope.
    """
    piece = piece_at(knots, g[0])
    low, high = extremes(g)
    first, last = _pieces_around(knots, piece, low, high)
    if first != last and g[DEGREE] > 1:
        low, high = hull(g, scratch)
        first, last = _pieces_around(knots, piece, low, high)
    least = most = slope = _slope(knots, values, piece)
    for other in range(first, last + 1):
        if other != piece:
            other_slope = _slope(knots, values, other)
            least = min(least, other_slope)
            most = max(most, other_slope)
    if first == last and values[piece + 1] == values[piece]:
        set_line(out, 0.0 if is_slope else values[piece], 0.0, 0.0)
        return
    slope_error = up(4 * UNIT * max(abs(least), abs(most)))
    if is_slope:
        middle = 0.5 * least + 0.5 * most if centred else slope
        set_line(out, middle, 0.0, slope_error)
        out[CUT] = up(max(most - middle, middle - least)) if last > first else 0.0
        return

    # From the nearer knot, so that small values keep their digits. Beside the slope's roundings, the
    # distance has one and its product another.
    near = piece + (abs(g[0] - knots[piece + 1]) < abs(g[0] - knots[piece]))
    out[0] = values[near] + slope * (g[0] - knots[near])
    out[DEGREE] = g[DEGREE]
    distance = 0.0
    for j in range(1, int(g[DEGREE]) + 1):
        out[j] = slope * g[j]
        distance += abs(g[j])
    rounding = (5 * UNIT * abs(slope) + TINY) * (distance + abs(g[0] - knots[near]) + g[CUT] + g[NOISE])
    beyond = max(
        knots[piece] - low if first < piece else 0.0, high - knots[piece + 1] if last > piece else 0.0
    )
    out[NOISE] = up(abs(slope) * g[NOISE] + UNIT * abs(out[0]) + rounding)
    out[CUT] = up(abs(slope) * g[CUT] + (max(most - slope, slope - least) + 2 * slope_error) * beyond)
