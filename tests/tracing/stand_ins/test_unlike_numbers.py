"""A function that can tell symbols from numbers is traced as numbers would run it, or is refused."""

import contextlib
import dataclasses
import decimal
import enum
import fractions
import functools
import io
import json
import logging
import math
import numbers
import operator
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.integrate

import suspension_monitor as sm

from ..comparison import KERB, assert_kerb, kerb, system_of

LOGGER = logging.getLogger(__name__)
MISSING = object()
SETTINGS = {"on": True}
HEIGHTS = np.ones(3)


class Mode(enum.Enum):
    """A class that is not copied."""

    SMOOTH = 1
    ROUGH = 2

    def by_identity(self, t):
        return 0.05 if (KERB[0] <= float(t) < KERB[1]) is True else 0.0

    def by_type(self, t):
        return kerb(t) if type(t) in (float, np.float64) else 0.0

    def by_math(self, t):
        return math.sin(t)

    def by_instance(self, t):
        return kerb(t) if isinstance(t, numbers.Real) else 0.0


def is_on(t):
    return KERB[0] <= float(t) < KERB[1]


class Road:
    def height(self, t):
        return [0.05 if flag is True else 0.0 for flag in [is_on(t)]].pop()


def matched_flag(t):
    match is_on(t):
        case True:
            return 0.05
    return 0.0


def matched_class(t):
    match t:
        case numbers.Real():
            return kerb(t)
    return 0.0


@functools.singledispatch
def dispatched(t):
    return 0.0


dispatched.register(float, kerb)


def catching(attempt):
    def road(t):
        try:
            return attempt(t)
        except BaseException:
            return 0.0

    return road


def suppressing(t):
    with contextlib.suppress(Exception):
        return kerb(t) + 0 * float(decimal.Decimal(t))
    return 0.0


def returning_finally(t):
    height = 0.0
    try:
        height = kerb(t) + 0 * len(json.dumps(t))
    finally:
        return height  # noqa: B012


def outside_a_root(t):
    try:
        math.sqrt(abs(t - sum(KERB) / 2) - (KERB[1] - KERB[0]) / 2)
    except ValueError:
        return 0.05
    return 0.0


def read_back(t):
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        print(f"{t:.4f}")
    return 0.05 * stream.getvalue().startswith("20.1000")


def printed_and_read(t):
    text = f"{t:.4f}"
    print(text)
    return 0.05 * (text == "20.1000")


def in_a_thread(t):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(kerb, t).result()


@pytest.mark.parametrize(
    ("road", "cause"),
    [
        (lambda t: 0.05 if is_on(t) is True else 0.0, "identity"),
        (lambda t: 0.0 if is_on(t) is not SETTINGS["on"] else 0.05, "identity"),
        (lambda t: 0.05 * operator.is_(is_on(t), True), "identity"),
        (lambda t: 0.05 * (id(is_on(t)) == id(True)), "identity"),
        (Road().height, "identity"),
        (matched_flag, "identity"),
        (lambda t: Mode.ROUGH.by_identity(t), "cannot be followed"),
        (lambda t: Mode.ROUGH.by_type(t), "cannot be followed"),
        (lambda t: eval("0.05 * (is_on(t) is True)"), "cannot be followed"),
        (lambda t: kerb(t) if type(t) is float else 0.0, "Python's or numpy's"),
        (lambda t: kerb(t) if t.__class__.__name__ == "float" else 0.0, "Python's or numpy's"),
        (lambda t: kerb(t) if isinstance(t > 1, bool) else 0.0, "Python's or numpy's"),
        (lambda t: kerb(t) if isinstance(int(t), int) else 0.0, "Python's or numpy's"),
        (lambda t: 0.0 if hasattr(t, "shape") else kerb(t), "Python's or numpy's"),
        (lambda t: kerb(t) if getattr(t, "is_integer", None) else 0.0, r"\.is_integer"),
        (lambda t: {"20.1000": 0.05}.get(f"{t:.4f}", 0.0), "into text"),
        (lambda t: 0.05 * ("%.4f" % t == "20.1000"), "into text"),  # noqa: UP031
        (lambda t: 0.05 * ("%d" % (1e4 * t) == "201000"), "into text"),  # noqa: UP031
        (lambda t: 0.05 * str(t).startswith("20.1000"), "into text"),
        (lambda t: 0.05 * ("20.1000" in repr([t])), "into text"),
        (lambda t: 0.05 * ("20.1000" in str(np.array([t]))), "into text"),
        (lambda t: 0.05 * ("20.1000" in np.array2string(np.array([t]))), "into text"),
        (lambda t: 0.05 * (float(format(t, ".4f")) == 20.1), "into text"),
        (lambda t: print(text := f"{t:.4f}") or 0.05 * (text == "20.1000"), "into text"),
        (read_back, "into text"),
        (printed_and_read, "into text"),
        (catching(lambda t: {20.1: 0.05}[round(t, 2)]), "dict or a set"),
        (catching(lambda t: kerb(t) + 0 * hash(t)), "dict or a set"),
        (lambda t: Mode.ROUGH.by_math(t), "not math or float"),
        (catching(lambda t: kerb(t) + 0 * math.erf(t)), "plain numbers only"),
        (catching(lambda t: kerb(t) + 0 * fractions.Fraction(t)), "as_integer_ratio"),
        (catching(lambda t: {20.1: 0.05}[round(float(decimal.Decimal(t)), 4)]), "catches TypeError"),
        (suppressing, r"Decimal\(t\).*catches TypeError"),
        (returning_finally, "catches TypeError"),
        (outside_a_root, "formula gives"),
        (in_a_thread, "another thread"),
        (lambda t: scipy.integrate.quad(math.cos, 0, t)[0], "quad of scipy"),
    ],
)
def test_what_would_hide_a_kerb_is_refused(road, cause):
    with pytest.raises(sm.InputError, match=cause):
        system_of(road)


@dataclasses.dataclass(frozen=True)
class Reading:
    time: float
    notes: list = dataclasses.field(default_factory=list)


def shown(value):
    return f"{value:.3f} s"


def talkative(t):
    print(t, f"t = {t:.3f}, {'late' if t > 30 else 'early'}", "%5.2f %d" % (t, t), end="")  # noqa: UP031
    print("t = " + str(t), "{:.1f}".format(t), shown(t), repr(np.array([t])), file=sys.stderr)  # noqa: UP032
    message = f"{Reading(t)}"
    LOGGER.warning(message)
    logging.debug("t = %s", t)
    warnings.warn(f"at {t}", stacklevel=1)
    sys.stdout.write(f"\r{t:.1f}")
    return kerb(t)


def with_a_message(t):
    assert t < 100, f"{t} is too late"
    if t > 60:
        raise ValueError(f"no road at {t:.1f} s")
    return kerb(t)


def by_asking_forgiveness(t):
    try:
        return [kerb(each) for each in t]
    except TypeError:
        pass
    try:
        return t[0]
    except (TypeError, IndexError):
        return SETTINGS["on"] * kerb(t)


def with_options(t, offset=None, scale=MISSING, mode=Mode.ROUGH):
    if t is None or t is MISSING or offset is not None or scale is not MISSING:
        return 1.0
    return kerb(t) if mode is Mode.ROUGH and SETTINGS.get("on") is True and bool(t > 1) is True else 0.0


@pytest.mark.parametrize(
    "road",
    [
        with_options,
        talkative,
        with_a_message,
        by_asking_forgiveness,
        matched_class,
        dispatched,
        lambda t: Mode.ROUGH.by_instance(t),
        lambda t: {True: 0.05, False: 0.0}[is_on(t)] if int(t) in {20, 21} else 0.0,
        lambda t: kerb(t) if np.result_type(t).kind == "f" and np.iscomplexobj(1j * t) else 0.0,
        lambda t: kerb(Reading(t).time),
        lambda t: kerb(t) if type(t) in (float, np.float64) and t.__class__ is not int else 0.0,
        lambda t: kerb(t) if isinstance(t, float) and not isinstance(t, np.ndarray | list) else 0.0,
        lambda t: kerb(t) if not hasattr(t, "__len__") and not hasattr(t, "sin") else 0.0,
        lambda t: kerb(t) if type(0.5) is float and type(SETTINGS) is dict else 0.0,  # noqa: UP003
        lambda t: kerb(t) if type(HEIGHTS) is type(HEIGHTS * t) is np.ndarray else 0.0,
        lambda t: kerb(t) if (HEIGHTS * t).dtype == float and (HEIGHTS * t).__class__ is np.ndarray else 0.0,
    ],
)
def test_ordinary_code_keeps_its_kerb(road, capsys, caplog):
    assert_kerb(road, *KERB)
    assert capsys.readouterr() == ("", "") and not caplog.records


def test_a_latch_that_is_tested_for_none_is_memory():
    hit_at = 3.0

    def road(t):
        nonlocal hit_at
        if hit_at is None and t > 3:
            hit_at = t
        return 0.0 if hit_at is None else 0.05

    with pytest.raises(sm.InputError, match="an earlier call left behind"):
        system_of(road)


def test_a_debugger_is_put_back():
    def debugger(frame, event, argument):
        return None

    before = sys.gettrace()
    sys.settrace(debugger)
    try:
        system_of(by_asking_forgiveness)
        assert sys.gettrace() is debugger
    finally:
        sys.settrace(before)
