import itertools
import math

import pytest
from verdicts import verdicts

import suspension_monitor as sm


def actions(letters, **settings):
    supervisor = sm.Supervisor(**{"debounce": 2, "recovery": 3} | settings)
    return "".join(supervisor.update(verdict)[0] for verdict in verdicts(letters))


@pytest.mark.parametrize(
    "given, expected",
    [
        ("oooo", "ffnn"),  # starts untrusted
        ("ooocooo", "ffnfffn"),
        ("ooouooo", "ffnfffn"),
        ("ooowowoww", "ffnnnnnnc"),  # single warnings are debounced
        ("ooowwoowooo", "ffnnccccccn"),  # a warning restarts the run to nominal
        ("oocoouooo", "ffffffffn"),
        ("wwwwooo", "ffccccn"),  # warnings never earn nominal
        ("ooowwc", "ffnncf"),
    ],
)
def test_actions(given, expected):
    assert actions(given) == expected


def test_no_sequence_earns_trust_early():
    pool = dict(zip(itertools.product(range(6), "owcu"), verdicts("owcu" * 6), strict=True))
    for letters in itertools.product("owcu", repeat=6):
        supervisor = sm.Supervisor(debounce=2, recovery=3)
        for k, letter in enumerate(letters):
            before, action = supervisor.action, supervisor.update(pool[k, letter])
            recent = letters[max(0, k - 2) : k + 1]
            assert (action != "fallback") == (k >= 2 and set(recent) <= {"o", "w"})
            assert action != "nominal" or before == "nominal" or recent == ("o", "o", "o")


@pytest.mark.parametrize("late", [0.011, math.nan, math.inf, -1.0, None, "soon", 10**400])
@pytest.mark.parametrize("measure, cause", [("elapsed", "missed-deadline"), ("age", "stale-input")])
def test_a_missed_deadline_or_stale_input_is_a_fault(late, measure, cause):
    supervisor, good = sm.Supervisor(recovery=1, deadline=0.01, max_age=0.01), {"elapsed": 0.01, "age": 0}
    first, second, third = verdicts("ooo")
    assert supervisor.update(first, **good) == sm.Action.NOMINAL
    assert supervisor.update(second, **good | {measure: late}) == sm.Action.FALLBACK
    assert supervisor.events[-1].cause == cause
    assert supervisor.update(third, **good) == sm.Action.NOMINAL


def test_a_repeated_or_missing_verdict_is_a_fault():
    supervisor, (verdict,) = sm.Supervisor(recovery=1), verdicts("o")
    given = [verdict, verdict, None, verdict, "ok"]
    assert [supervisor.update(each) for each in given] == ["nominal"] + ["fallback"] * 4
    assert [event.cause for event in supervisor.events[1:3]] == ["stalled-clock", "no-verdict"]


def test_the_log_says_when_and_why_but_not_every_cycle():
    supervisor = sm.Supervisor(debounce=2, recovery=2)
    for verdict in verdicts("ooowwwcccuu"):
        supervisor.update(verdict)
    assert [event[:4] for event in supervisor.events] == [
        (1, 1.0, "nominal", "ok"),
        (4, 4.0, "caution", "warning"),
        (6, 6.0, "fallback", "critical"),
        (9, 9.0, "fallback", "unknown"),
    ]
    for event, words in zip(supervisor.events, ["2 cycles", "80%", "x1 crosses", "NaN"], strict=True):
        assert words in event.message


def test_the_log_keeps_the_latest_events_until_a_reset():
    supervisor = sm.Supervisor(recovery=1, log_size=3)
    for verdict in verdicts("co" * 10):
        supervisor.update(verdict)
    assert [event.cycle for event in supervisor.events] == [17, 18, 19]
    supervisor.reset()
    assert (supervisor.action, supervisor.events) == ("fallback", ())


@pytest.mark.parametrize(
    "key, value", [("recovery", 0), ("debounce", 1.5), ("deadline", math.nan), ("log_size", -1)]
)
def test_bad_settings_are_refused_by_name(key, value):
    with pytest.raises(sm.InputError, match=key):
        sm.Supervisor(**{key: value})
