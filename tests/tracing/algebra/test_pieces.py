"""Long piecewise straight functions, against their values in exact fractions."""

import math
import random
from bisect import bisect_right
from fractions import Fraction

import pytest

from suspension_monitor.tracing.algebra import pieces, steps


def drawn(rng, count, is_level):
    cuts = [Fraction(k, 3) for k in sorted(rng.sample(range(300), count))]
    lines = [
        (Fraction(rng.randint(-1, 2)), Fraction(0 if is_level else rng.randint(-1, 1)))
        for _ in range(count + 1)
    ]
    return pieces.joined(zip([None, *cuts], lines, strict=True), True)


def at(shape, t):
    offset, slope = shape.lines[bisect_right(shape.cuts, t)]
    return offset + slope * t


@pytest.mark.parametrize("first", [0, 1, 7, 250])
@pytest.mark.parametrize("second", [0, 2, 250])
def test_sums_and_products_of_few_and_many_pieces(first, second):
    rng = random.Random(first + second)
    a, b = drawn(rng, first, False), drawn(rng, second, True)
    total, product = pieces.add(a, b), pieces.multiply(a, b)
    assert (total, product) == (pieces.add(b, a), pieces.multiply(b, a))
    assert list(total.cuts) == sorted(set(total.cuts))
    for t in (Fraction(2 * k + 1, 6) for k in range(-1, 301)):
        assert (at(total, t), at(product, t)) == (at(a, t) + at(b, t), at(a, t) * at(b, t))


def test_levels_lie_in_their_balls():
    rng = random.Random(0)
    for _ in range(2000):
        scale = Fraction(2) ** rng.choice([-1080, -1040, -30, 0, 1000])
        low, high = sorted(scale * Fraction(rng.randint(-99, 99), rng.randint(1, 9)) for _ in range(2))
        below, above = steps._enclosed(low)
        assert below <= low <= above <= math.nextafter(below, math.inf)
        assert (below == above) == (float(low) == low)
        middle, radius = map(Fraction, steps._ball(below, steps._enclosed(high)[1]))
        assert middle - radius <= low and high <= middle + radius
