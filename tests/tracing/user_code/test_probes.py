"""Code with probes in it is the same code, but for what `is` asks."""

import argparse
import dataclasses
import dis
import inspect
import operator
import types
from pathlib import Path

import pytest

from suspension_monitor.tracing.user_code.probes import probed


def unchanged(value):
    return value


def pairs(old, new):
    yield old, new
    for inner, probed_inner in zip(old.co_consts, new.co_consts, strict=False):
        if isinstance(inner, types.CodeType):
            yield from pairs(inner, probed_inner)


def outline(code):
    """The lines that each jump and each handler links, as Python itself decodes them."""
    steps = list(dis.get_instructions(code))
    line = {step.offset: step.positions.lineno for step in steps}
    jumps = [
        (step.opname, line[step.offset], line[step.argval]) for step in steps if step.opcode in dis.hasjrel
    ]
    entries = dis.Bytecode(code).exception_entries
    return jumps, [(line[e.start], line.get(e.end), line[e.target], e.depth, e.lasti) for e in entries]


@pytest.mark.parametrize("module", [argparse, dataclasses, inspect])
def test_jumps_handlers_and_lines_stay_together(module):
    code = compile(Path(module.__file__).read_text(), module.__file__, "exec")
    both = list(pairs(code, probed(code, operator.is_, unchanged)))
    assert sum(old.co_code != new.co_code for old, new in both) > 10
    for old, new in both:
        assert outline(old) == outline(new)
        assert "IS_OP" not in {step.opname for step in dis.get_instructions(new)}


def test_long_jumps_and_handlers_run_as_before():
    tests = "".join(f"            total += {k} * (item is flag) + (item is not None)\n" for k in range(300))
    source = (
        "def count(items, flag):\n    total = 0\n    for item in items:\n        try:\n"
        f"{tests}            total += 1 / item\n"
        "        except TypeError:\n            total += 0.5 if item is None else 7\n    return total"
    )
    space = {}
    asked = []
    exec(source, space)
    code = probed(space["count"].__code__, lambda a, b: asked.append(a) or a is b, unchanged)
    items = [True, None, 2, "a"] * 10
    assert types.FunctionType(code, {})(items, True) == space["count"](items, True)
    assert len(asked) >= 600 * len(items)
