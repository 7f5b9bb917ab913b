"""The ellipsoid that holds what the noise has done, over one piece of time.

In the piece's own time tau, from 0 to 1, that deviation obeys r' = M r + W^(1/2) w. W is diagonal, and

    M = M0 + dM + sum of k_j b_j c_j,    |dM| <= V,    |k_j| <= width_j,

where dM and each k_j may vary in any way. Whatever they do, let G' = M G + G M' + W. If w is white, G is the
covariance of r. And for every w with an energy of at most beta^2, a row c has |c r| <= beta sqrt(c G c').
A symmetric Q with Q(0) >= G(0) and Q' >= M Q + Q M' + W stays above G, as Q - G obeys the same inequality
without W. With q = Q c', and any l, m > 0 with l m >= width^2, k (b q' + q b') <= l b b' + m q q'. So it is
enough that

    Q' - M0 Q - Q M0' - W - sum of (l_j b_j b_j' + m_j q_j q_j') - (dM Q + Q dM') >= 0.

Q is the Taylor polynomial that makes this, without dM, equal to a diagonal `pad` up to its degree. The rest
is bounded entry by entry, by a symmetric R, and Gershgorin's theorem holds it within the diagonal matrix of
sum over j of R_ij d_i/d_j, for any weights d > 0. The piece is proved if the pad is at least that.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.arena import copy_into
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.matrices import multiply, times
from ..arithmetic.records import Records, new_records
from ..arithmetic.rounding import UNIT, up

DEGREE = 6
_PAD_MARGIN = 1.3
_PAD_TRIALS = 4


class Sector:
    width: float
    push_gain: float  # l
    sense_gain: float  # m


class Piece(NamedTuple):
    middle: Floats  # M0
    radius: Floats  # V
    sectors: Records  # one with a width of 0 is left out
    pushes: Floats  # b, by sector
    senses: Floats  # c
    weights: Floats  # d
    sensed: Floats  # scratch: the coefficients of each q
    squares: Floats  # scratch
    vectors: Floats  # scratch


class Covariance(NamedTuple):
    shape: Floats  # Q(0)
    series: Floats  # its coefficients
    sizes: Floats  # at least |Q| on the whole piece
    drive: Floats  # W
    pad: Floats  # kept as the next piece's first guess


def new_piece(weights: Floats, sectors: int) -> Piece:
    size = len(weights)
    return Piece(
        np.zeros((size, size)),
        np.zeros((size, size)),
        new_records(Sector, sectors),
        np.zeros((sectors, size)),
        np.zeros((sectors, size)),
        weights,
        np.zeros((sectors, DEGREE + 1, size)),
        np.zeros((3, size, size)),
        np.zeros((2, size)),
    )


@kernel
def enclose_covariance(covariance: Covariance, piece: Piece) -> bool:
    """Fill the series and the sizes. Returns whether they are proved; if not, a shorter piece may be."""
    needed = piece.vectors[1]
    _choose_gains(covariance, piece)
    for _ in range(_PAD_TRIALS):
        _expand(covariance, piece)
        _bound_rest(covariance, piece)
        _within_diagonal(needed, piece.squares[0], piece.weights)
        is_proved = True
        for i in range(len(needed)):
            is_proved &= needed[i] <= covariance.pad[i] < math.inf
            covariance.pad[i] = _PAD_MARGIN * needed[i] if needed[i] < math.inf else 0.0
        if is_proved:
            return True
    covariance.pad.fill(0.0)
    return False


@kernel
def _choose_gains(covariance: Covariance, piece: Piece) -> None:
    """A heuristic: l adds least to the weighted trace, for a q that is foreseen at the piece's middle."""
    size = len(piece.weights)
    row = piece.vectors[0]
    q = piece.vectors[1]
    for j in range(len(piece.sectors)):
        sector = piece.sectors[j]
        if not sector.width:
            continue
        times(row, piece.middle.T, piece.senses[j], size)
        for i in range(size):
            row[i] = piece.senses[j, i] + 0.5 * row[i]
        times(q, covariance.shape, row, size)
        for i in range(size):
            q[i] += 0.5 * covariance.drive[i] * row[i]
        times(row, piece.middle, q, size)
        sensed = 1e-200
        pushed = 1e-200
        for i in range(size):
            sensed += ((q[i] + 0.5 * row[i]) / piece.weights[i]) ** 2
            pushed += (piece.pushes[j, i] / piece.weights[i]) ** 2
        ratio = math.sqrt(sensed) / math.sqrt(pushed)
        sector.push_gain = up(sector.width * ratio)
        sector.sense_gain = up(sector.width / ratio)


@kernel
def _expand(covariance: Covariance, piece: Piece) -> None:
    """Each coefficient is computed below the diagonal and mirrored, so it is exactly symmetric."""
    series = covariance.series
    size = len(piece.weights)
    product = piece.squares[0]
    copy_into(series[0], covariance.shape)
    for k in range(DEGREE):
        following = series[k + 1]
        multiply(product, piece.middle, series[k])
        for i in range(size):
            for j in range(i + 1):
                following[i, j] = product[i, j] + product[j, i]
        for i in range(size if k == 0 else 0):
            following[i, i] += covariance.drive[i] + covariance.pad[i]
        for s in range(len(piece.sectors)):
            sector = piece.sectors[s]
            if not sector.width:
                continue
            q = piece.sensed[s]
            times(q[k], series[k], piece.senses[s], size)
            if k == 0:
                _add_outer(following, sector.push_gain, piece.pushes[s], piece.pushes[s])
            for power in range(k + 1):
                _add_outer(following, sector.sense_gain, q[power], q[k - power])
        for i in range(size):
            for j in range(i + 1):
                following[i, j] = following[j, i] = following[i, j] / (k + 1)
    for i in range(size):
        for j in range(size):
            total = 0.0
            for k in range(DEGREE + 1):
                total += abs(series[k, i, j])
            covariance.sizes[i, j] = up(total)


@inlined
def _add_outer(lower: Floats, gain: float, left: Floats, right: Floats) -> None:
    """To the entries on and below the diagonal."""
    for i in range(len(left)):
        factor = gain * left[i]
        for j in range(i + 1):
            lower[i, j] += factor * right[j]


@kernel
def _bound_rest(covariance: Covariance, piece: Piece) -> None:
    """R, on and below the diagonal of the first square: the powers from DEGREE on, dM, and the roundings.

    A summand of a coefficient rounds up to n times in each of its factors from Q, and once for each summand
    after it. Over all powers, the summands' sizes add up to those of the equation with |Q| for Q.
    """
    size = len(piece.weights)
    rest = piece.squares[0]
    loose = piece.squares[1]
    product = piece.squares[2]
    share = (2 * size + (DEGREE + 1) * len(piece.sectors) + 12) * UNIT
    for i in range(size):
        for j in range(size):
            rest[i, j] = piece.radius[i, j] + share * abs(piece.middle[i, j])
    multiply(loose, rest, covariance.sizes)
    multiply(product, piece.middle, covariance.series[DEGREE])
    for i in range(size):
        for j in range(i + 1):
            rest[i, j] = abs(product[i, j] + product[j, i]) + loose[i, j] + loose[j, i]
        rest[i, i] += share * (covariance.drive[i] + covariance.pad[i])
    tail = piece.vectors[0]
    factor = piece.vectors[1]
    for s in range(len(piece.sectors)):
        sector = piece.sectors[s]
        if not sector.width:
            continue
        q = piece.sensed[s]
        times(q[DEGREE], covariance.series[DEGREE], piece.senses[s], size)
        tail.fill(0.0)
        for power in range(DEGREE + 1):
            for i in range(size):
                tail[i] += abs(q[DEGREE - power, i])
                factor[i] = abs(q[power, i])
            _add_outer(rest, sector.sense_gain, factor, tail)
        for i in range(size):
            tail[i] = abs(piece.senses[s, i])
        times(factor, covariance.sizes, tail, size)
        _add_outer(rest, share * sector.sense_gain, factor, factor)
        for i in range(size):
            tail[i] = abs(piece.pushes[s, i])
        _add_outer(rest, share * sector.push_gain, tail, tail)


@inlined
def _within_diagonal(out: Floats, lower: Floats, weights: Floats) -> None:
    """A diagonal matrix above every symmetric one whose entries are no larger than these."""
    for i in range(len(out)):
        total = 0.0
        for j in range(len(out)):
            total += lower[max(i, j), min(i, j)] / weights[j]
        out[i] = up(total * weights[i])


@kernel
def move_to_end(covariance: Covariance, piece: Piece) -> None:
    """Let the shape be above Q(1), whose sum rounds DEGREE times. One more pays for adding that."""
    size = len(piece.weights)
    rounding = piece.vectors[0]
    _within_diagonal(rounding, covariance.sizes, piece.weights)
    for i in range(size):
        for j in range(size):
            total = 0.0
            for k in range(DEGREE + 1):
                total += covariance.series[k, i, j]
            covariance.shape[i, j] = total
        covariance.shape[i, i] += up((DEGREE + 2) * UNIT * rounding[i])


@kernel
def deviation(covariance: Covariance, row: Floats, radius: Floats, powers: int) -> float:
    """At least sqrt(c Q c') for each c within `radius` of the row: at tau = 0 for one power, and else on
    the whole piece. That is a seminorm, so the radius adds at most its entries times sqrt(Q_ii).
    """
    size = len(row)
    variance = 0.0
    for k in range(powers):
        coefficient = 0.0
        for i in range(size):
            for j in range(size if row[i] else 0):
                coefficient += row[i] * covariance.series[k, i, j] * row[j]
        variance += max(coefficient, 0.0)
    sizes = 0.0
    loose = 0.0
    for i in range(size):
        if radius[i]:
            loose += radius[i] * math.sqrt(covariance.sizes[i, i])
        for j in range(size if row[i] else 0):
            sizes += abs(row[i]) * covariance.sizes[i, j] * abs(row[j])
    return up(math.sqrt(up(variance + (size * size + 2) * UNIT * sizes)) + loose)
