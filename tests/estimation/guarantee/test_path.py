"""The path on deliberately poor input, where the remainder is large enough to meet the kinks."""

import numpy as np
import pytest
from estimation.guarantee import curved
from estimation.guarantee.balls import decades, horner, pick, seeded, within
from flint import arb

from suspension_monitor.estimation.arithmetic.records import new_records
from suspension_monitor.estimation.flow.mesh import LONGEST
from suspension_monitor.estimation.flow.step_choice import Cursor, start_cursor
from suspension_monitor.estimation.flow.stops import Stop
from suspension_monitor.estimation.path.follower import start_path, try_stretch
from suspension_monitor.estimation.signals.formulas import ARGUMENT, Op, Signal, exp, pieces

KINDS = {
    "kinks": curved.broken,
    "rest on a kink": curved.resting,
    "rest on a stop": curved.parked,
    "smooth curves": curved.Smooth,
}


def stretches(system, offset=0.0):
    """From a start that is off by `offset`, and owns up to that in its remainder."""
    prepared, (start, *_, end) = system.scenario()._prepared, system.edges
    tape, terms, follower = prepared.system.tape, prepared.system.terms, prepared.path.follower(False)
    cursor, scales = new_records(Cursor, 1)[0], np.zeros(len(tape.results))
    start_cursor(cursor, scales, start)
    start_path(follower, np.array(system.x0) + offset)
    ellipsoid, signs = follower.remainder.ellipsoid, np.sign(offset) * np.ones(len(system.x0))
    ellipsoid.radii[:] = np.abs(offset) * (1 + 1e-6)
    ellipsoid.shape[:] = (1 - 1e-6) * np.outer(signs, signs) + 1e-6 * np.diag(signs**2)
    while cursor.at < end:
        assert cursor.done < 10_000
        yield (
            followed := try_stretch(
                None, follower, tape, terms, tape.edges(start, end), cursor, scales, LONGEST, 10_000
            )
        )
        assert followed.stop == Stop.GOING
        if follower.steering[0].wants_norm:
            follower = prepared.path.served(follower, start, end)


def widest_radius(rng, system, found):
    """Of the states, after every state and output has been held against the exact one."""
    size, widest = len(system.x0), 0.0
    for stretch, (polynomial, radius), ends, proved, *_ in found:
        edges, widest = stretch.edges.tolist(), max(widest, radius[:size, :proved].max(initial=0))
        for substep in range(proved):
            for tau in (rng.random(), 1.0):
                t = edges[substep] + (arb(edges[substep + 1]) - edges[substep]) * tau
                z = system.z(t)
                exact = [*z[:size], system.derivatives(t, system.piece(t, tau == 1), z)[size]]
                for i, value in enumerate(exact):
                    assert within(value - horner(polynomial[i, :, substep], tau), 0, radius[i, substep]), (
                        i,
                        t,
                    )
            assert all(map(within, z[:size], ends.value[:, substep], ends.radius[:, substep]))
    return widest


@pytest.mark.parametrize("kind", KINDS)
@seeded(12)
def test_a_wrong_start_stays_within_the_remainder(kind, rng):
    system = KINDS[kind](rng)
    offset = decades(rng, -8, -5) * pick(rng, -1, 1) * rng.uniform(0.3, 1, len(system.x0))
    assert widest_radius(rng, system, stretches(system, offset)) <= 3000 * np.abs(offset).max()


@pytest.mark.parametrize("kind", KINDS)
@seeded(12)
def test_a_roughly_known_curve_stays_within_the_remainder(kind, rng):
    system, doubt = KINDS[kind](rng), float(decades(rng, -9, -6))
    rough = Signal(Op.NUMBER, number=pick(rng, -1, 1) * doubt, radius=doubt)  # its true value is 0
    system.curves[0] = system.curves[0]._replace(formula=system.curves[0].formula + rough)
    assert widest_radius(rng, system, stretches(system)) <= 3000 * doubt


@pytest.mark.parametrize("side", [-1, 1])
def test_an_unseen_steep_side_of_a_kink_is_paid_for(side):
    """The path rests on the flat side, and the true motion runs away on the other."""
    knots, values, ramp = [-1.0, 0.0, 1.0], [min(side, 0) * 3.0, 0.0, max(side, 0) * 3.0], [1.0, 0, 0, 0]
    kink = curved.Kink(ramp, knots, values, [1.0, 1.0])
    system = curved.Kinked([0.0, 1.0], [side * 1e-3], np.zeros((2, 4)), 1.0, [kink])
    found = stretches(system, np.array([-side * 1.001e-3]))
    assert widest_radius(np.random.default_rng(0), system, found) <= 3e-3 * np.exp(3)


@pytest.mark.parametrize(("end", "is_proved"), [(0.99, True), (1.01, False)])
def test_nothing_is_proved_past_the_end_of_a_table(end, is_proved):
    """x = t leaves the table at t = 1."""
    system = curved.Kinked([0.0, end], [0.0], np.array([[0, 1.0, 0, 0], [0] * 4]), 1.0, [])
    system._add_curve([1.0], pieces([-1, 0.5, 1], [0, 1, 3], ARGUMENT), [0.0, 1.0])
    system.curves[0] = system.curves[0]._replace(low=-1.0, high=1.0)
    result = system.audit([0, end], [[0], [end]])
    assert result.status == ("ok" if is_proved else "unknown")
    assert is_proved or ("table ends" in result.reason and result.trace["x1"].upper[0] < 1)


def test_nothing_is_proved_past_a_blow_up():
    """x' = exp(x) from 0 has no value from t = 1 on."""
    system = curved.Kinked([0.0, 2.0], [0.0], np.zeros((2, 4)), 1.0, [])
    system._add_curve([1.0], exp(ARGUMENT), [1.0, 1.0])
    result = system.audit([0, 2], [[0], [1]])
    proved = np.isfinite(result.trace["x1"].upper)
    assert result.status == "unknown"
    assert 0.99 < result.trace.t_end[proved].max() < 1
