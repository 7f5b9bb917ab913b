"""Reading TOML, and pointing at the line that an error is about."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._errors import InputError
from .text import read_text

MAX_NESTING = 20

_REMEDIES = {
    "Unescaped": "Write paths with / in place of \\.",
    "Invalid hex value": "Write paths with / in place of \\.",
    "Cannot overwrite": "Give each key once.",
    "Cannot declare": "Give each table once; for several limits write [[limits]].",
    "Invalid value": 'Put text and expressions in straight quotes, as in "sin(t)", and write 0.5, not .5.',
}


def read_toml(path: Path) -> dict[str, Any]:
    try:
        document = tomllib.loads(read_text(path))
        _require_shallow(document, 0)
    except InputError:
        raise
    except RecursionError:
        raise InputError(
            f"is nested more than {MAX_NESTING} levels deep. Flatten it.", file=str(path)
        ) from None
    except ValueError as error:
        remedy = next((text for cause, text in _REMEDIES.items() if cause in str(error)), "Correct it there.")
        raise InputError(f"is not valid TOML: {str(error)[:200]}. {remedy}", file=str(path)) from None
    return document


def _require_shallow(value: Any, depth: int) -> None:
    if depth > MAX_NESTING:
        raise RecursionError
    for item in value.values() if isinstance(value, dict) else value:
        if isinstance(item, dict | list):
            _require_shallow(item, depth + 1)


def located(error: InputError, path: Path) -> InputError:
    """The error with the file and, where it can be found, the line of its key."""
    if error.file:
        return error
    line = _line_of(read_text(path), error.keys)
    return InputError(error.problem, *error.keys, file=f"{path}, line {line}" if line else str(path))


def _line_of(text: str, keys: Sequence[str | int]) -> int | None:
    """Follow the keys down the text, as far as they can be found."""
    at, limit, found = 0, len(text), None
    for depth, key in enumerate(keys):
        if isinstance(key, int):
            continue
        name, following = re.escape(key), keys[depth + 1 : depth + 2]
        pattern = re.compile(rf"^[ \t]*\[+(?:\w+\.)*{name}\]|(?:^|[{{,])[ \t]*{name}[ \t]*=", re.MULTILINE)
        matches = list(pattern.finditer(text, at, limit))
        if not matches:
            break
        is_repeated = following and isinstance(following[0], int) and "[[" in matches[0].group()
        match = matches[min(int(following[0]), len(matches) - 1) if is_repeated else 0]
        at, found = match.end(), text.count("\n", 0, match.end()) + 1
        next_table = re.compile(r"^[ \t]*\[+[a-z_]+\]+[ \t]*(#.*)?$", re.MULTILINE).search(text, at)
        limit = next_table.start() if next_table else len(text)
    return found
