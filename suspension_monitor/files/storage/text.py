"""Opening users' files: one decoder for text, and one message for a file that cannot be read."""

from __future__ import annotations

import codecs
import re
import stat
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..._errors import InputError

MEGABYTE = 1_000_000

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x1f]")


def read_text(path: Path, max_bytes: int = 16 * MEGABYTE, may_be_padded: bool = False) -> str:
    """The file's text with plain line ends, from UTF-8, UTF-16, UTF-32 or the Western Windows code page.

    With `may_be_padded`, NUL bytes may follow the last line's end, as a logger leaves them.
    """
    return text_and_guess(path, max_bytes, may_be_padded)[0]


def text_and_guess(
    path: Path, max_bytes: int = 16 * MEGABYTE, may_be_padded: bool = False
) -> tuple[str, int | None]:
    """The text, and the first line on which its encoding had to be guessed."""
    require_file(path, max_bytes)
    with reading(path, "text"):
        text, guessed = _decode(path.read_bytes())
        text = text.lstrip("\ufeff").rstrip("\x1a")
        if _CONTROL.search(text, 0, 4096):
            raise InputError("is not a text file. Save it as plain text in UTF-8.")
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        if may_be_padded and text.endswith("\0") and text.rstrip("\0").endswith("\n"):
            text = text.rstrip("\0")
        _require_no_nul(text)
    return text, guessed


def _require_no_nul(text: str) -> None:
    """They are never passed over: each may stand where a digit or a whole row was."""
    if (first := text.find("\0")) < 0:
        return
    count = text.count("\0")
    line = text.count("\n", 0, first) + 1
    found = "a NUL byte" if count == 1 else f"the first of {count:,} NUL bytes"
    raise InputError(
        f"line {line} holds {found}, as a write that was cut short leaves them, so data may be lost there. "
        "Copy or export the file again, or check that line and delete them."
    )


def require_file(path: Path, max_bytes: int) -> None:
    """Refuse anything but an ordinary file within the size limit."""
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError("no such file. Check the name and the folder.", file=str(path)) from None
    except OSError as failure:
        raise InputError(f"cannot be opened: {failure.strerror}.", file=str(path)) from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise InputError(f"is {kind}. Name an ordinary file.", file=str(path))
    if status.st_size > max_bytes:
        problem = f"is {status.st_size / MEGABYTE:,.6g} MB; the limit is {max_bytes / MEGABYTE:,.6g} MB."
        raise InputError(f"{problem} Use a smaller file.", file=str(path))


@contextmanager
def about(path: Path) -> Iterator[None]:
    """Name `path` in any `InputError` that names no file yet."""
    try:
        yield
    except InputError as error:
        raise InputError(error.problem, *error.keys, file=error.file or str(path)) from None


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Guard a call into a library's parser, which may raise anything on a damaged file."""
    with about(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except InputError:
            raise
        except PermissionError as failure:
            raise InputError(f"cannot be opened: {failure.strerror}. Check its permissions.") from None
        except Exception as failure:
            cause = " ".join(str(failure).split())[:160] or type(failure).__name__
            raise InputError(f"cannot be read as {kind} ({cause}). Export or copy it again.") from None


def missing_extra(path: Path, kind: str, extra: str) -> InputError:
    return InputError(
        f"reading {kind} needs the extra '{extra}'. In the project's folder, run: pip install \".[{extra}]\"",
        file=str(path),
    )


def _decode(data: bytes) -> tuple[str, int | None]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding), None
    # Without a mark, UTF-16 shows as a zero in every other byte.
    head = re.sub(rb"(?:\0\0){2,}", b"", data[:4096])  # a run of zeros is damage or padding
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and len(data) % 2 == 0:
            return data.decode(encoding, errors="replace"), None
    try:
        return data.decode("utf-8"), None
    except UnicodeDecodeError as failure:
        line = len(data[: failure.start + 1].splitlines())
    # Code pages agree on digits and separators, so a wrong guess cannot change a number.
    text = data.removeprefix(codecs.BOM_UTF8).decode("utf-8", errors="surrogateescape")
    stray = len(text) - len(text.encode("utf-8", errors="ignore").decode())
    if (
        len(text) - len(text.encode("ascii", errors="ignore")) >= 2 * stray
    ):  # UTF-8, with a few bytes pasted in
        return text.translate(_STRAY_BYTES), line
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), line
