"""The mutants of a source file: its terms dropped or halved, or its comparisons flipped."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

_ROUNDING = {"UNIT", "TINY", "LIBM", "COEFFICIENT_ERROR", "_ROUNDING", "_SUMMAND_ERROR", "_TURN_ERROR"}
# What is assigned to one of these is a bound, even before it is rounded up.
_BOUND = re.compile(
    r"(rounding|margins?|cut|noise|doubt|rest|missed|tail|products|half_width|slope_error|near|off|both|box|"
    r"radius|signal_error|offset_radius|turns_error|start_error|push_error|"
    r"known|cause|curvature|curving|series|bend|spill|first_order|kept|areas|nominal|extent|dropped|supremum|pushed|bulge|reading|bases)\b"
    r"|out\[(CUT|NOISE|s, (START|END), row|END, :|:, :, 1:, size)"
    r"|radius\[|work\[line, NOISE|models.remainders\["
)
# Allocations, thresholds of heuristics, and what only shares a bound's name.
_NO_TERM = re.compile(
    r"np\.(zeros|empty)|fill\(0|zero$|math\.inf|numbers\[|work\[(\d|_[A-Z])|out\.polynomial|float\(slope|"
    r"[\[{]|self\._terms|excess\.box|load\(tails, \(column, 0"
)
_NO_BOUNDS = {"set_line", "operator_of"}
_STORED_BOUND = re.compile(r"store\((jump|vector|doubt|growth|curving|inner|largest),")
_FLIPPED = {ast.Lt: ast.GtE, ast.LtE: ast.Gt, ast.Eq: ast.NotEq, ast.Is: ast.IsNot, ast.In: ast.NotIn}
_FLIPPED |= {flipped: plain for plain, flipped in _FLIPPED.items()}


class Mutant(NamedTuple):
    path: Path
    function: str
    kind: str
    node: ast.expr
    replacement: str

    def source(self) -> str:
        lines, node = self.path.read_text().splitlines(keepends=True), self.node
        head = "".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
        tail = lines[node.end_lineno - 1][node.end_col_offset :] + "".join(lines[node.end_lineno :])
        return f"{head}({self.replacement}){tail}"

    def __str__(self) -> str:
        return f"{self.path.stem}.{self.function}:{self.node.lineno}  {self.kind}  {ast.unparse(self.node)}"


def _functions(path: Path) -> Iterator[tuple[str, ast.FunctionDef]]:
    for node in ast.parse(path.read_text()).body:
        owner, members = (f"{node.name}.", node.body) if isinstance(node, ast.ClassDef) else ("", [node])
        yield from (
            (owner + member.name, member) for member in members if isinstance(member, ast.FunctionDef)
        )


def _is_sum(node: ast.AST) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add)


def _is_product(node: ast.AST) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div)


def _is_rounded_up(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and ast.unparse(node.func) == "up"


def _leaves(node: ast.expr, splits: Callable[[ast.AST], bool]) -> list[ast.expr]:
    return [*_leaves(node.left, splits), *_leaves(node.right, splits)] if splits(node) else [node]


def _inner_sums(node: ast.AST) -> Iterator[ast.expr]:
    """Sums inside a term, but no index and no count of roundings."""
    for child in ast.iter_child_nodes(node):
        if not _is_sum(child):
            yield from () if isinstance(child, ast.Tuple | ast.Subscript) else _inner_sums(child)
        elif not any(isinstance(part, ast.Constant) for part in _leaves(child, _is_sum)):
            yield child


def _terms(bound: ast.expr) -> Iterator[ast.expr]:
    for term in _leaves(bound, _is_sum):
        if not isinstance(term, ast.Constant) and not _NO_TERM.match(ast.unparse(term)):
            yield term
            for inner in _inner_sums(term):
                yield from _terms(inner)


def _bounds(node: ast.AST) -> Iterator[ast.expr]:
    if isinstance(node, ast.Compare) and "up(" not in ast.unparse(node):
        return
    if _is_rounded_up(node):
        yield node.args[0]
    elif _is_product(node) and _ROUNDING & {ast.unparse(factor) for factor in _leaves(node, _is_product)}:
        yield node
        return
    elif _is_sum(node):
        yield from (term for term in (node.left, node.right) if ast.unparse(term) in _ROUNDING)
    elif isinstance(node, ast.Call) and _STORED_BOUND.match(ast.unparse(node)):
        yield node.args[2]
    elif isinstance(node, ast.Assign | ast.AugAssign):
        target = node.targets[0] if isinstance(node, ast.Assign) else node.target
        paired = isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple)
        for name, value in (
            zip(target.elts, node.value.elts, strict=True) if paired else [(target, node.value)]
        ):
            if _BOUND.match(ast.unparse(name)):
                yield value
    for child in ast.iter_child_nodes(node):
        yield from _bounds(child)


def of_terms(path: Path) -> Iterator[Mutant]:
    """Each term of each bound dropped, and halved. A call of `up` is left out instead."""
    for name, function in _functions(path):
        if name in _NO_BOUNDS:
            continue
        for term in dict.fromkeys(term for bound in _bounds(function) for term in _terms(bound)):
            if not _is_rounded_up(term):
                text = ast.unparse(term)
                yield Mutant(path, name, "drop", term, f"__import__('numpy').zeros_like({text})[()]")
                yield Mutant(path, name, "halve", term, f"0.5 * ({text})")
        for call in filter(_is_rounded_up, ast.walk(function)):
            yield Mutant(path, name, "do not round up", call, ast.unparse(call.args[0]))


def of_comparisons(path: Path) -> Iterator[Mutant]:
    for name, function in _functions(path):
        for node in ast.walk(function):
            for k, operator in enumerate(node.ops if isinstance(node, ast.Compare) else ()):
                operators = [*node.ops[:k], _FLIPPED[type(operator)](), *node.ops[k + 1 :]]
                flipped = ast.unparse(ast.Compare(node.left, operators, node.comparators))
                yield Mutant(path, name, f"flip to `{flipped}`", node, flipped)
