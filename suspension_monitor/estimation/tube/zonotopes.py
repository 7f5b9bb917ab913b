"""What free channels and an uncertain start can do to any system, carried as zonotopes.

Each source has its own set: generators, mapped exactly from step to step, plus an ellipsoid that takes
the oldest generators and all second-order terms. So cost and memory per sub-step are bounded.

On one sub-step let M = h A = M0 + dM with |M| <= N and |dM| <= V, and E >= exp(N). The slope of
Phi(tau, s) in either time is a Lipschitz part (M0 Phi) plus a small part (dM Phi). So Phi departs from
the chord between its end values by at most s (1 - s) Q E in tau, or s (1 - s) E Q in s, where
Q = N^2/2 + 2 V. For a channel with direction b = b0 + db and |w| <= U, that gives

    integral of Phi(1, s) h b w ds  in  <F b0 h U/2> + <b0 h U/2> + box(h U (E Q |b0|/6 + E |db|)),

and inside the sub-step, a row c = c0 + dc of a deviation that starts within the box X is at most

    chord of the supports of c0 at both ends + (|c0| Q/4 + |dc|) E X + tau h |c| E |b| U + |d| U.

The support is convex along the chord, so this is a straight line in tau.
"""

from __future__ import annotations

import math

from ..._arrays import Floats
from ..arithmetic.jit import chaining
from ..arithmetic.packs import fill_slim
from ..arithmetic.room import Room, empty, full
from ..flow.ellipsoid import Ellipsoids
from ..flow.mesh import NORM, WIDTH, Stretch
from ..flow.transitions import Flows
from .axes import END, START
from .carry import Drives, Lanes, Records, Scratch, carry, complete
from .generators import Sets
from .roles import MOVES
from .slow_errors import Shifts
from .step_bounds import STRIDE, Layout, fill_step, new_step
from .ways import add_shifts, drop_outdone

LONGEST = 0.35  # h |A|; the second-order terms cost a few percent here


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
    step, work = new_step(room, size, height, count)
    records = Records(
        supports=full(room, (count, 2, height, STRIDE), 0.0),
        radii=full(room, (count, 2, size, STRIDE), 0.0),
        inputs=full(room, (count, STRIDE), 0.0),
    )
    scratch = Scratch(
        readout=full(room, (size, height), math.nan),
        supports=full(room, (count, 2, height), 0.0),
        extents=full(room, (count, size), 0.0),
        vectors=empty(room, (5, size)),
        known=empty(room, (count,)),
        inputs=empty(room, (count,)),
        ways=empty(room, (count, 2)),
    )
    used = Lanes(flows.matrices, models.lanes[WIDTH, : len(stretch.edges) - 1], models.lanes[NORM], LONGEST)
    for s in range(count):
        scratch.supports[s, START].fill(math.nan if drives.roles[s, MOVES] else 0.0)
    out[:, :, :, len(used.widths) :] = 0.0
    for at in range(0, len(used.widths), len(fill_slim(0.0))):
        for s in range(count):
            if drives.dropped[s] and records.supports[s, END, 0, 0] != math.inf:
                scratch.supports[s].fill(math.inf)
                records.supports[s].fill(math.inf)
        stop = min(at + len(fill_slim(0.0)), len(used.widths))
        fill_step(step, layout, models, flows, at, work)
        carry(records, sets, ellipsoids, step, used, drives, at, scratch)
        complete(out, records, step, at)
        add_shifts(out, shifts, stretch.edges, at, stop)
        if may_drop:
            drop_outdone(drives.dropped, out, drives.roles, stop - 1)
