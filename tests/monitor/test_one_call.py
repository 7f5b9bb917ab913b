"""A cycle is one call of the kernel, on memory that the next cycle uses again."""

import copy
import pickle

import numpy as np
import pytest

import suspension_monitor as sm
from suspension_monitor.estimation.pipeline.prover import Prover

SLOW = {
    "x0": [0.001, 0.01, 0.001, 0.01],
    "road": {"width": 0.005, "rate": 0.03, "start": 0.001},
    "damping": "10%",
}
LIMITS = [sm.Limit(signal="travel", min=-0.05, max=0.05), sm.Limit(signal="body_position", max_error=1.0)]


def monitor_of(model="sedan", doubts=SLOW, steps=50):
    scenario = sm.Scenario(t_span=(0, 10), model=sm.load_model(model), limits=LIMITS, uncertainty=doubts)
    return sm.Monitor(scenario, 0.01, steps)


def cycle(seed, steps=50):
    rng = np.random.default_rng(seed)
    return {
        "state": rng.normal(0, [0.01, 0.1, 0.002, 0.1]),
        "road": np.cumsum(rng.normal(0, 0.002, steps + 1)),
        "damping": rng.uniform(500, 3000, steps),
        "prediction": rng.normal(0, 0.01, (steps + 1, 4)),
    }


def figures(verdict):
    trace = verdict.trace and [verdict.trace.t_end.tolist(), np.array(verdict.trace["travel"]).tolist()]
    return (
        verdict.summary,
        verdict.time_to_violation,
        verdict.trusted_horizon,
        verdict.limits,
        verdict.signals,
        trace,
    )


@pytest.mark.parametrize(
    ("model", "doubts"), [("sedan", {}), ("sedan", SLOW | {"sprung_mass": "10%"}), ("sedan-real", SLOW)]
)
def test_a_usual_cycle_is_one_call(model, doubts, monkeypatch):
    monitor, calls, advance = monitor_of(model, doubts), [], Prover.advance
    monkeypatch.setattr(Prover, "advance", lambda *arguments: calls.append(1) or advance(*arguments))
    for seed in range(10):
        assert monitor.check(0.0, cycle(seed)["state"], road=0.3 * cycle(seed)["road"]).reason is None
    assert len(calls) == 10


@pytest.mark.parametrize("steps", [50, 300])
def test_a_verdict_depends_on_no_other_cycle(steps):
    """The first check reads its arguments with care; later ones take a shortcut. All are read late."""
    monitor, given = monitor_of(steps=steps), cycle(0, steps)
    first = monitor.check(0.0, **given)
    monitor.check(0.0, **cycle(1, steps) | {"state": np.full(4, 1e300)})
    again, unpredicted = monitor.check(0.0, **given), monitor.check(0.0, **given | {"prediction": None})
    listed = monitor.check(0.0, **{name: values.tolist() for name, values in given.items()})
    monitor.check(0.0, **cycle(2, steps))
    assert first.reason is None and figures(first) == figures(again) == figures(listed)
    del given["prediction"]
    assert figures(unpredicted) == figures(monitor_of(steps=steps).check(0.0, **given))


@pytest.mark.parametrize("name", ["state", "road", "damping", "prediction"])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda values: np.where(values == values.max(), np.nan, values),
        lambda values: np.where(values == values.min(), -np.inf, values),
        lambda values: np.ma.masked_equal(values, values.max()),
        lambda values: values + 1j,
        lambda values: values[:1],
        lambda values: values[:-1],
    ],
)
def test_the_shortcut_refuses_what_a_first_check_does(name, spoil):
    monitor, bad = monitor_of(doubts={}), cycle(0) | {name: spoil(cycle(0)[name])}
    first = monitor.check(0.0, **bad)
    assert monitor.check(0.0, **cycle(1)).reason is None
    later = monitor.check(0.0, **bad)
    assert later.status == "unknown" and later.reason == first.reason and later.reason.startswith(name)


def test_the_shortcut_reads_any_layout_and_any_order_of_keywords():
    monitor, given = monitor_of(doubts={}), cycle(0)
    expected = figures(monitor.check(0.0, **given))
    odd = {name: np.asfortranarray(values[::-1])[::-1] for name, values in given.items()}
    swapped = {name: values.astype(">f8") for name, values in given.items()}
    for each in (odd, swapped, dict(reversed(given.items())), dict(reversed(given.items()))):
        assert figures(monitor.check(0.0, **each)) == expected


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_monitor_and_a_verdict_can_be_copied(clone):
    monitor = monitor_of()
    verdict = monitor.check(0.0, **cycle(0))
    assert figures(clone(verdict)) == figures(clone(monitor).check(0.0, **cycle(0))) == figures(verdict)


def test_dropping_the_wider_way_costs_the_sedan_nothing():
    dropping, keeping = monitor_of(), monitor_of()
    for checker in keeping._checkers.values():
        memory = checker._prover._tube
        engine = memory.tube.engine._replace(may_drop=False)
        checker._prover._tube = memory._replace(tube=memory.tube._replace(engine=engine))
        checker._prover._gather()
    for seed in range(20):
        assert figures(dropping.check(0.0, **cycle(seed))) == figures(keeping.check(0.0, **cycle(seed)))
    engines = [checker._prover._tube.tube.engine for checker in dropping._checkers.values()]
    assert any(engine.inputs["is_dropped"].any() for engine in engines)
