"""Compiled kernels do not wrap a negative index, so none may use one."""

import ast
import importlib
from pathlib import Path

import numba
import numpy as np

import suspension_monitor.estimation as estimation
from suspension_monitor.estimation.arithmetic.indices import trust_our_indices

DECORATORS = {"kernel", "inlined", "chaining"}


def indices_in_kernels(path):
    for function in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if any(getattr(each, "id", "") in DECORATORS for each in getattr(function, "decorator_list", [])):
            for node in ast.walk(function):
                if isinstance(node, ast.Subscript):
                    yield from node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]


def test_no_kernel_has_a_negative_constant_for_an_index():
    root, seen = Path(estimation.__file__).parent, 0
    for path in root.rglob("*.py"):
        for index in indices_in_kernels(path):
            module = ".".join([estimation.__name__, *path.relative_to(root).with_suffix("").parts])
            value = vars(importlib.import_module(module)).get(getattr(index, "id", ""))
            assert not isinstance(index, ast.UnaryOp) and not (isinstance(value, int) and value < 0), (
                f"{path.name}:{index.lineno}"
            )
            seen += 1
    assert seen > 1000


def test_other_code_still_counts_from_the_end():
    trust_our_indices()
    assert numba.njit(lambda values, place: values[place])(np.arange(4.0), -1) == 3
