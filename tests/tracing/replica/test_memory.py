"""A function may write outside itself, but not read that back. Tracing leaves the user's world as it was."""

import builtins
import collections
import math
import random
import threading
import types

import numpy as np
import pytest

import suspension_monitor as sm
from suspension_monitor.tracing.trace import Call, trace_system

CALLS, HAS_HIT = 0, True


def rows(fun):
    return trace_system(Call(fun, 1), np.ones(1), (0, 4)).rows


def wears_out(t, x):
    global CALLS
    CALLS += 1
    return -x if CALLS < 10**9 else x


def latches(t, x):
    global HAS_HIT
    if t > 3:
        HAS_HIT = True
    return -x * HAS_HIT


def with_a_cell():
    last = 0.0

    def fun(t, x):
        nonlocal last
        step, last = t - last, t
        return -x + 1e-30 * step

    return fun


def with_a_store(store, read, write):
    def fun(t, x):
        before = read(store)
        if t > 3:
            write(store)
        return -x * before

    return fun


class Holder:
    value = 1

    def __init__(self):
        self.own = 1


class Settings(dict):
    __getattr__ = dict.__getitem__


def store_at(key):
    return (lambda store: store[key]), (lambda store: store.__setitem__(key, 1))


def attribute(name):
    return (lambda store: getattr(store, name)), (lambda store: setattr(store, name, 1))


@pytest.mark.parametrize(
    "fun",
    [
        wears_out,
        latches,
        with_a_cell(),
        with_a_store([1], *store_at(0)),
        with_a_store({"on": 1}, *store_at("on")),
        with_a_store(Settings(on=1), lambda store: store.on, lambda store: store.update(on=store.on + 1)),
        with_a_store(
            collections.defaultdict(list), lambda log: 1 + len(log[0]), lambda log: log[0].append(1)
        ),
        with_a_store(np.ones(2), *store_at(1)),
        with_a_store(Holder(), *attribute("own")),
        with_a_store(Holder(), *attribute("value")),
        with_a_store(types.SimpleNamespace(on=1), *attribute("on")),
        with_a_store(Holder, lambda kind: kind.value, lambda kind: setattr(kind, "value", kind.value + 1)),
        with_a_store([1], len, lambda log: log.append(1)),
        with_a_store(collections.deque([1]), lambda log: log[-1], lambda log: log.append(1)),
        with_a_store(iter(range(10**9)), next, id),
        lambda t, x: -x + 1e-30 * random.random(),
        lambda t, x: -x + 1e-30 * np.random.randn(),
    ],
)
def test_a_function_with_memory_is_refused(fun):
    with pytest.raises(sm.InputError, match="an earlier call left behind"):
        rows(fun)


def test_logs_and_counters_are_no_memory_and_stay_as_they_were(capsys):
    log, forces, holder, calls, scratch = [], {}, Holder(), 0, np.zeros(1)

    def fun(t, x):
        nonlocal calls
        calls += 1
        if calls % 1000 == 0:
            print(f"t = {t:.3f}", "x = %.3f" % x[0])  # noqa: UP031
        scratch[0] = forces[t] = holder.force = -2 * x[0]
        holder.own += holder.force * x[0]
        log.append([t, holder.force])
        return scratch

    assert rows(fun) == [[-2, 0]]
    assert (log, forces, vars(holder), calls, scratch[0]) == ([], {}, {"own": 1}, 0, 0)
    assert not capsys.readouterr().out


def test_other_threads_see_nothing_of_a_trace_even_one_that_fails():
    inside, checked, seen = threading.Event(), threading.Event(), []

    def world():
        return (
            math.sin,
            np.zeros,
            np.array,
            builtins.float,
            builtins.max,
            fun.__globals__["math"],
            fun.__code__,
        )

    def fun(t, x):
        inside.set()
        checked.wait(30)
        return [math.sin(t) * np.zeros(1), 1 / 0]

    def look():
        inside.wait(30)
        seen.append((world(), np.zeros(2).dtype, rows(lambda t, x: float(3 * x[0]))))
        checked.set()

    before, other = world(), threading.Thread(target=look)
    other.start()
    with pytest.raises(sm.InputError, match="ZeroDivisionError"):
        rows(fun)
    other.join()
    assert seen == [(before, np.float64, [[3, 0]])] and world() == before
