import os

import pytest

from suspension_monitor._errors import InputError
from suspension_monitor.files.storage.atomic import replacing, write_text
from suspension_monitor.files.storage.text import read_text

TEXT = 'name = "Straße ±5 µm"\nspeed = 20\n'


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    path = tmp_path / "car.toml"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path) == TEXT


def test_unreadable_files_are_refused_by_name(tmp_path):
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    (tmp_path / "large").write_text("x" * 2000)
    (tmp_path / "folder").mkdir()
    for name, cause in {
        "absent": "no such",
        "binary": "not a text",
        "large": "limit",
        "folder": "a folder",
    }.items():
        with pytest.raises(InputError, match=cause) as caught:
            read_text(tmp_path / name, 1000)
        assert caught.value.file == str(tmp_path / name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("count", [1, 2, 500])
def test_nul_bytes_may_pad_a_table_after_its_last_line(tmp_path, encoding, count):
    path = tmp_path / "log.csv"
    path.write_bytes((TEXT + "\0" * count).encode(encoding))
    assert read_text(path, may_be_padded=True) == TEXT
    with pytest.raises(InputError, match=r"line 3 holds .*NUL byte"):
        read_text(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("v,F\r\n0,0\r\n1,6\0000\r\n", "line 3 holds a NUL byte"),
        ("v,F\n0,0\n1,6\0\0\0", "line 3 holds the first of 3 NUL bytes"),
        ("v,F\n" + "\0" * 512 + "1,6\n", "line 2 holds the first of 512 NUL bytes"),
    ],
)
def test_nul_bytes_that_may_stand_for_data_are_named(tmp_path, text, message):
    (tmp_path / "log.csv").write_bytes(text.encode())
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "log.csv", may_be_padded=True)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "trace.csv"
    write_text(path, "old")
    with pytest.raises(ZeroDivisionError), replacing(path) as temporary:
        temporary.write_text("half")
        raise ZeroDivisionError
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_written_file_has_ordinary_permissions_or_keeps_its_own(tmp_path):
    (tmp_path / "plain").write_text("")
    write_text(tmp_path / "new", "a")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "plain").stat().st_mode
    os.chmod(tmp_path / "new", 0o600)
    private = (tmp_path / "new").stat().st_mode
    write_text(tmp_path / "new", "b")
    assert (tmp_path / "new").stat().st_mode == private


def test_places_that_cannot_be_written_are_refused(tmp_path):
    with pytest.raises(InputError, match="folder does not exist"):
        write_text(tmp_path / "absent" / "trace.csv", "")
    with pytest.raises(InputError, match="is a folder"):
        write_text(tmp_path, "")
