"""What free channels and an uncertain start can do to any system, carried as zonotopes.

Each source has its own set: generators, mapped exactly from step to step, plus an ellipsoid that takes
the oldest generators and all second-order terms. So cost and memory per sub-step are bounded.

On one sub-step let M = h A = M0 + dM with |M| <= N and |dM| <= V, and E >= exp(N). The slope of
Phi(tau, s) in either time is a Lipschitz part (with M0) plus a small part (with dM). So Phi departs from
the chord between its end values by at most s (1 - s) Q E in tau, or s (1 - s) E Q in s, where
Q = N^2/2 + 2 V. Signs cancel in M0^2, so the leading terms below keep them, and Q bounds only what is left.

**An input.** A channel has the direction b = b0 + db, and |w| is below the line from U0 to U1, and so below
U. With w2 = M0^2 b0, the Lipschitz part of Phi(1, s) b0 has the second derivative Phi w2 + Phi dM M0 b0. It
departs from its chord by the integral of that against a kernel whose mass at s is s (1 - s)/2. There Phi w2
is (F w2 + w2)/2, plus (s - 1/2)(w2 - F w2), plus its own departure. So the integral of Phi(1, s) h b w is in

    <F b0 h (U0/3 + U1/6)> + <b0 h (U0/6 + U1/3)> + <sag U> + box(spill U),    sag = h (F w2 + w2)/24,
    spill = h (|w2 - F w2|/64 + E (Q |w2|/60 + V N |b|/12 + V |b|/3 + |db|)).

**Inside the sub-step**, take a row c = c0 + dc of a deviation that starts within the box X, and that F maps
into X1. Its Lipschitz part has the second derivative c0 (M0^2 + M0 dM) Phi, and Phi keeps the deviation
within max(X, X1) + Q E X/4. So the row is within curl max(X, X1) + bend X of its chord, where

    curl = |c0 M0^2|/8,    bend = curl Q E/4 + |c0| (N V/8 + V/2) E + |dc| E.

Over a time u, Phi b0 is within u^2 E (|w2| + V N |b|)/2 + u E V |b| of b0 + u M0 b0. As |c0 (b0 + u M0 b0)|
is convex, it is below its chord, which starts at p = |c0 b0| and has some mean m. Up to tau that integrates
to tau m + tau (1 - tau)(p - m). So the input adds at most tau local U + hump U + |d| |w|, where

    local = h (m + |c0| E (|w2|/6 + V N |b|/6 + V |b|/2 + |db|) + |dc| E |b|),    hump = h max(p - m, 0)/4.

A support is convex along the chord, so the sum is a straight line in tau. Wherever F stands for Phi(1, 0),
its drift is added.
"""

from __future__ import annotations

import math

from ..._arrays import Floats
from ..arithmetic.jit import chaining
from ..arithmetic.packs import in_quads, slim_width
from ..arithmetic.room import Room, empty, full
from ..flow.ellipsoid import Ellipsoids
from ..flow.mesh import NORM, WIDTH, Stretch
from ..flow.transitions import Flows
from .axes import END, START
from .carry import VECTORS, Lanes, Records, Scratch, carry, complete
from .generators import Sets
from .inputs import FEEDBACK, Drives
from .layout import Layout
from .roles import MOVES
from .slow_errors import Shifts
from .step_bounds import fill_step
from .step_memory import new_step
from .ways import add_shifts, drop_outdone

LONGEST = 0.35  # h |A|; the second-order terms cost about a percent here


@chaining
def advance_zonotopes(
    room: Room,
    out: Floats,
    layout: Layout,
    sets: Sets,
    ellipsoids: Ellipsoids,
    stretch: Stretch,
    flows: Flows,
    drives: Drives,
    shifts: Shifts,
    may_drop: bool,
) -> None:
    """Fill `out` with each set's straight-line bound on each row: set, end of the lane, row, lane."""
    (count, _, height, _), size, models = out.shape, len(layout.spread), stretch.models
    (step, work), followed = new_step(room, size, height, count), empty(room, (count,))
    records = Records(
        supports=full(room, (count, 2, height, slim_width()), 0.0),
        radii=full(room, (count, 2, size, slim_width()), 0.0),
        inputs=full(room, (count, 2, slim_width()), 0.0),
        extents=empty(room, (2, size, slim_width())),
    )
    scratch = Scratch(
        readout=full(room, (size, in_quads(height)), 0.0),
        supports=full(room, (count, 2, in_quads(height)), 0.0),
        extents=full(room, (count, size), 0.0),
        vectors=empty(room, (VECTORS, size)),
        feedback=empty(room, (FEEDBACK, count)),
    )
    for i in range(size):
        scratch.readout[i, i] = 1.0
    used = Lanes(flows.matrices, models.lanes[WIDTH, : len(stretch.edges) - 1], models.lanes[NORM], LONGEST)
    for s in range(count):
        scratch.supports[s, START].fill(math.nan if drives.roles[s, MOVES] else 0.0)
    out[:, :, :, len(used.widths) :] = 0.0
    for at in range(0, len(used.widths), slim_width()):
        for s in range(count):
            followed[s] = drives.roles[s, MOVES] and not drives.dropped[s]
            if drives.dropped[s] and records.supports[s, END, 0, 0] != math.inf:
                scratch.supports[s].fill(math.inf)
                records.supports[s].fill(math.inf)
        stop = min(at + slim_width(), len(used.widths))
        fill_step(step, layout, followed, models, flows, at, work)
        carry(records, sets, ellipsoids, step, used, drives, at, scratch)
        complete(out, records, step, at)
        add_shifts(out, shifts, stretch.edges, at, stop)
        if may_drop:
            drop_outdone(drives.dropped, out, drives.roles, stop - 1)
