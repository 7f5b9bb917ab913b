"""The proof is read line by line against docs/guarantee.md, so a line does one thing."""

import ast
from pathlib import Path

import pytest

from suspension_monitor import estimation

ROOT = Path(estimation.__file__).parent


def is_written_out(value):
    if isinstance(value, ast.IfExp):
        return is_written_out(value.body) and is_written_out(value.orelse)
    return isinstance(value, ast.Tuple | ast.List)


def is_swap(target, value):
    """With or without a change of sign, as when an interval is negated."""
    sources = [ast.unparse(each).removeprefix("-") for each in getattr(value, "elts", ())]
    return sources[::-1] == [ast.unparse(each) for each in target.elts]


def packed_lines(source):
    return [
        node.lineno
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Assign)
        for target in node.targets
        if isinstance(target, ast.Tuple | ast.List)
        and is_written_out(node.value)
        and not is_swap(target, node.value)
    ]


@pytest.mark.parametrize("source", ["a, b = x, y", "a, b = b, a + b", "a, b = (x, y) if c else (y, x)"])
def test_packed_statements_are_found(source):
    assert packed_lines(source) == [1]


@pytest.mark.parametrize("source", ["a, b = f(x)", "a, b = pair", "a[i], a[j] = a[j], a[i]", "a, b = -b, -a"])
def test_unpacking_and_swaps_are_allowed(source):
    assert not packed_lines(source)


def test_each_line_has_one_statement():
    found = {
        path.relative_to(ROOT).as_posix(): lines
        for path in ROOT.rglob("*.py")
        if (lines := packed_lines(path.read_text(encoding="utf-8")))
    }
    assert found == {}
