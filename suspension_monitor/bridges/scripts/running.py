"""Running a file as `python FILE.py` would, in this process."""

from __future__ import annotations

import atexit
import builtins
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, suppress
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType, TracebackType
from typing import Any
from unittest.mock import patch

from ..._errors import InputError
from .hooks import Handler, intercepting
from .places import is_hook, is_users

_FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg")


def compile_script(path: Path) -> CodeType:
    try:
        return compile(path.read_bytes(), os.path.abspath(path), "exec", dont_inherit=True)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Name a Python file.", file=str(path)) from None
    except (SyntaxError, ValueError) as error:
        line = f"line {error.lineno}: " if isinstance(error, SyntaxError) and error.lineno else ""
        raise InputError(
            f"{line}is not valid Python ({error.args[0]}). Correct it, so that python runs it.",
            file=str(path),
        ) from None


def run_script(code: CodeType, argv: Sequence[str]) -> tuple[str | None, dict[str, Any]]:
    """Gives the reason, if the script did not end well, and the variables that it left."""
    main, file = ModuleType("__main__"), code.co_filename
    vars(main).update(
        __file__=file, __cached__=None, __builtins__=builtins, __loader__=SourceFileLoader("__main__", file)
    )
    with ExitStack() as stack:
        stack.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
        sys.modules["__main__"] = main
        path = [os.path.dirname(os.path.realpath(file)), *sys.path]
        stack.enter_context(patch.multiple(sys, argv=list(argv), path=path))
        stack.enter_context(chdir(os.getcwd()))
        stack.enter_context(intercepting({"matplotlib.pyplot": _WITHOUT_WINDOWS}))
        stack.enter_context(_ending_as_python())
        try:
            exec(code, vars(main))
        except SystemExit as stop:
            return _exited(stop.code), vars(main)
        except BaseException as error:
            return _raised(error), vars(main)
    return None, vars(main)


def _exited(code: Any) -> str | None:
    if code is None or isinstance(code, int):
        return f"the script ended with exit code {code:d}." if code else None
    print(code, file=sys.stderr)
    return "the script ended with exit code 1."


def _raised(error: BaseException) -> str:
    """Prints the traceback as Python would, without the frames that stand in for it."""
    steps, shown, where = [], None, ""
    step = error.__traceback__
    while step:
        steps.append(step)
        step = step.tb_next
    for step in reversed(steps):
        file = step.tb_frame.f_code.co_filename
        if not is_hook(file):
            shown = TracebackType(shown, step.tb_frame, step.tb_lasti, step.tb_lineno)
        if is_users(file) and not where:
            where = f" at {Path(file).name}:{step.tb_lineno}"
    sys.excepthook(type(error), error.with_traceback(shown), shown)
    return f"the script was stopped by {type(error).__name__}{where}."


@contextmanager
def _ending_as_python() -> Iterator[None]:
    """The script's threads finish and its exit functions run before its end counts as reached."""
    earlier, register, at_exit = set(threading.enumerate()), atexit.register, []

    def deferred(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        if not is_users(sys._getframe(1).f_code.co_filename):
            return register(function, *args, **kwargs)
        at_exit.append((function, args, kwargs))
        return function

    def unregister(function: Any, remove: Callable[[Any], None] = atexit.unregister) -> None:
        at_exit[:] = [entry for entry in at_exit if entry[0] != function]
        remove(function)

    with patch.multiple(atexit, register=deferred, unregister=unregister):
        yield
        for thread in set(threading.enumerate()) - earlier:
            # The idle workers of an executor that was left open end only with the interpreter.
            home = getattr(getattr(thread, "_target", None) or thread, "__module__", None) or ""
            if not thread.daemon and not home.startswith(("concurrent.", "joblib.")):
                thread.join()
    for function, args, kwargs in reversed(at_exit):
        try:
            with suppress(SystemExit):
                function(*args, **kwargs)
        except Exception as error:
            _raised(error)


def _skip(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
    return None


def _skip_showing(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
    """A window would have played the animations. The filter stays, as they may be dropped only at exit."""
    warnings.filterwarnings("ignore", "Animation was deleted without rendering", UserWarning, "matplotlib")


def _file_backend(switch: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
    (wanted,) = (*args, *kwargs.values())
    switch(wanted if str(wanted).lower() in _FILE_BACKENDS else "agg")


_WITHOUT_WINDOWS: dict[str, Handler] = {
    "show": _skip_showing,
    "pause": _skip,
    "waitforbuttonpress": _skip,
    "switch_backend": _file_backend,
}
