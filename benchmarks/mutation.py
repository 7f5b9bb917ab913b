"""Whether the tests notice a weakened proof. Needs the extra `dev`, and `fork`.

python -m benchmarks.mutation terms|comparisons [MODULE ...] [--sample N]

Each mutant replaces one function in a forked copy of this process, so no file changes. It meets the tests
that call that function, quickest first, and the ledger last. As plain Python a test may take minutes, so each
is cut off after its first examples.
"""

from __future__ import annotations

import argparse
import gc
import math
import os
import pickle
import random
import signal
import sys
import time
import types
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import pytest
from _pytest.runner import runtestprotocol

from . import mutants
from .mutants import Mutant

_PACKAGE = Path(__file__).parents[1] / "suspension_monitor"
_TERMS = """signals/taylor signals/elementary signals/phase signals/tape signals/overflow signals/pieces
flow/system flow/mesh flow/bands flow/series flow/transitions flow/ellipsoid flow/exact_solution
path/curves path/defects path/growth path/contraction path/remainder path/balls path/energy
error/spline error/dense_output error/eigen error/curved_outputs error/wide_curves pipeline/solution_curve
tube/chords tube/linear_part tube/step tube/input_response tube/zonotope tube/inputs tube/row_lines
tube/secants tube/curves tube/cells tube/responses tube/slow_errors tube/spread tube/potentials
tube/energy_cap tube/history tube/backward noise/covariance noise/chance noise/sectors noise/driver
ranges/band_ranges ranges/row_bounds ranges/peaks ranges/crossings ranges/limits
../tracing/operations/lookup ../vehicle/parts/damper ../vehicle/cars/quarter_car"""
_COMPARISONS = "findings proof live checker verdict horizon limits supervisor events"
_OUTCOMES = "a test fails", "only the ledger fails", "survives", "hangs or breaks"
_SECONDS_A_TEST = 1.0
_SECONDS_A_MUTANT = 3  # of tests before the ledger
_TIME_LIMIT = 120


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield inner
            yield from _codes(inner)


def _is_ledger(item: pytest.Item) -> bool:
    return "test_ledger" in item.nodeid


class _Run(NamedTuple):
    has_failed: bool
    seconds: float
    called: set[tuple[str, str]]  # each function's file and name, if they were asked for


def _run(item: pytest.Item, notes_calls: bool = False) -> _Run:
    """In a fork, which ends when the test's time is up. So a test that is cut off leaves nothing behind."""
    reading, writing = os.pipe()
    if child := os.fork():
        os.close(writing)
        with os.fdopen(reading, "rb") as pipe:
            answer = pipe.read()
        os.waitpid(child, 0)
        return pickle.loads(answer)
    called: set[types.CodeType] = set()

    def finish(has_failed: bool) -> None:
        sys.setprofile(None)
        names = {(code.co_filename, code.co_qualname) for code in called}
        with os.fdopen(writing, "wb") as pipe:
            pickle.dump(_Run(has_failed, time.process_time(), names), pipe)
        os._exit(0)

    try:
        signal.alarm(_TIME_LIMIT)
        signal.signal(signal.SIGVTALRM, lambda *_: finish(False))
        signal.setitimer(signal.ITIMER_VIRTUAL, 0 if _is_ledger(item) else _SECONDS_A_TEST)
        sys.setprofile((lambda frame, *_: called.add(frame.f_code)) if notes_calls else None)
        has_failed = _fails(item)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        finish(has_failed)
    finally:
        os._exit(1)


def _fails(item: pytest.Item) -> bool:
    return any(report.failed for report in runtestprotocol(item, log=False))


class _Runner:
    """A pytest plugin that takes over once the tests are collected."""

    def __init__(self, found: list[Mutant]) -> None:
        self._mutants, self.counts = found, Counter[str]()
        self._costs: dict[pytest.Item, float] = {}
        self._callers: dict[tuple[str, str], list[pytest.Item]] = {}

    def _rehearse(self, item: pytest.Item) -> None:
        run = _run(item, notes_calls=True)
        if run.has_failed:
            print(f"{item.nodeid} fails without any mutant, and is left out.", flush=True)
            return
        self._costs[item] = run.seconds
        for function in run.called:
            self._callers.setdefault(function, []).append(item)

    def _outcome(self, mutant: Mutant, function: types.FunctionType) -> int:
        module = compile(mutant.source(), mutant.path, "exec")
        function.__code__ = next(code for code in _codes(module) if code.co_qualname == mutant.function)
        items = sorted(
            self._callers.get((str(mutant.path), mutant.function), []), key=self._costs.__getitem__
        )
        ledger = list(filter(_is_ledger, items))
        spent = 0.0
        for item in items:
            if item not in ledger and spent < _SECONDS_A_MUTANT:
                if _run(item).has_failed:
                    return 0
                spent += self._costs[item]
        return 1 if any(_run(item).has_failed for item in ledger) else 2

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        from suspension_monitor.studies.pool import cores  # only now is numba configured

        for item in filter(_is_ledger, session.items):  # it imports all that the forks will need
            _fails(item)
        gc.collect()
        for item in session.items:
            self._rehearse(item)
        functions = {
            (found.__code__.co_filename, found.__code__.co_qualname): found
            for found in gc.get_objects()
            if type(found) is types.FunctionType
        }
        gc.freeze()
        running, waiting = dict[int, Mutant](), self._mutants[::-1]
        while running or waiting:
            if waiting and len(running) < cores():
                mutant = waiting.pop()
                function = functions[str(mutant.path), mutant.function]
                if not (child := os.fork()):
                    signal.alarm(_TIME_LIMIT)
                    # An exception must not unwind into pytest, whose exit code would read as an outcome.
                    try:
                        os._exit(self._outcome(mutant, function))
                    finally:
                        os._exit(len(_OUTCOMES) - 1)
                running[child] = mutant
                continue
            child, status = os.wait()
            outcome = _OUTCOMES[os.WEXITSTATUS(status) if os.WIFEXITED(status) else -1]
            self.counts[outcome] += 1
            print(f"{outcome:22}{running.pop(child)}", flush=True)
        return True


def _saturating(function: Callable[..., float]) -> Callable[..., float]:
    """Compiled, libm gives infinity where Python raises."""

    def call(*numbers: float) -> float:
        try:
            return function(*numbers)
        except OverflowError:
            return math.inf

    return call


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kind", choices=["terms", "comparisons"])
    parser.add_argument("modules", nargs="*", help="only these, by their files' names without .py")
    parser.add_argument("--sample", type=int, help="only so many mutants, drawn with a fixed seed")
    given = parser.parse_args()
    if given.kind == "terms":
        os.environ.update(NUMBA_DISABLE_JIT="1", GUARANTEE_EFFORT=os.environ.get("GUARANTEE_EFFORT", "0.5"))
        math.exp, math.pow = _saturating(math.exp), _saturating(math.pow)
        paths = [(_PACKAGE / "estimation" / f"{name}.py").resolve() for name in _TERMS.split()]
        found = [mutant for path in paths for mutant in mutants.of_terms(path)]
        # The comparisons that a verdict rests on and that are compiled.
        for path in (path for path in paths if path.stem in ("crossings", "limits")):
            found += mutants.of_comparisons(path)
        tests = ["tests/estimation/guarantee"]
    else:
        paths = [_PACKAGE / "monitor" / f"{name}.py" for name in _COMPARISONS.split()]
        found = [mutant for path in paths for mutant in mutants.of_comparisons(path)]
        tests = [
            "tests/monitor",
            "tests/tracing/test_sampled.py",
            "tests/estimation/tube/test_damper_tables.py",
        ]
    found = [mutant for mutant in found if mutant.path.stem in given.modules or not given.modules]
    print(f"There are {len(found)} mutants.", flush=True)
    # In random order, so that a run which is stopped early is a fair sample too.
    runner = _Runner(random.Random(0).sample(found, min(given.sample or len(found), len(found))))
    options = ["-qq", "--capture=no", "--tb=no", "-Wignore", "-pno:cacheprovider", "-pno:hypothesispytest"]
    failed = pytest.main([*options, *tests], [runner])
    print(f"{runner.counts.total()} mutants:", *(f"{name}: {runner.counts[name]};" for name in _OUTCOMES))
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
