"""Headers that begin with digits, or are numbers, and the spoilt rows that they must not be mistaken for."""

import pytest

from suspension_monitor._errors import InputError
from suspension_monitor.files.inputs.damper_maps import read_map
from suspension_monitor.files.inputs.dampers import read_damper
from suspension_monitor.files.tables.reader import parse_table

MAP = "-1000,-900,-1500,-2000\n0,0,0,0\n1000,1800,3000,4000\n"


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("title", ["", "Front damper\n", "Serial,A7\n"])
@pytest.mark.parametrize(
    "header",
    [
        "2 clicks v (m/s),2 clicks F (N)",
        "0.4A velocity,0.4A force",
        "1_time,2_gap",
        "01 Time (s),02 Road (mm)",
        "1st,2nd",
        "5 clicks (m/s),5 clicks (N)",
        "3D distance,3D height",
    ],
)
def test_a_heading_may_begin_with_a_digit(separator, title, header):
    table = parse_table(f"{title}{header}\n0,0\n1,5\n".replace(",", separator))
    assert [heading.text for heading in table.headings] == header.split(",")
    assert table.numbers(1).tolist() == [0, 5]


@pytest.mark.parametrize(
    "row", ["0 m/s,0 N", "0 (m/s),0 (N)", "0 V,0 V", "0 volts,0 volts", "0*,0?", "2 clicks v,0"]
)
def test_a_spoilt_first_row_is_still_data(row):
    with pytest.raises(InputError, match="line 2"):
        parse_table(f"a,b\n{row}\n1,5\n2,9\n").numbers(0)


def write(folder, text):
    (folder / "map.csv").write_text(text)
    return folder / "map.csv"


@pytest.mark.parametrize(
    "text",
    [
        "velocity (mm/s),0,0.8,1.6\n" + MAP,
        "Front damper\nv [mm/s] \\ I [A],0,0.8,1.6\n" + MAP,
        "Speed (mm/s) / Current (A),0,0.8,1.6\n" + MAP,
        "mm/s,0,0.8,1.6\n" + MAP,
        "v,0,0.8,1.6\nmm/s,N,N,N\n" + MAP,
        "v (mm/s);0;0,8;1,6\n" + MAP.replace(",", ";"),
        "v_mm_s 0 0.8 1.6\n" + MAP.replace(",", " "),
    ],
)
def test_a_map_headed_by_its_settings(tmp_path, text):
    path = write(tmp_path, text)
    velocity, _, force = read_map(path, [0, 0.8, 1.6], None)
    assert velocity.tolist() == [-1, 0, 1] and force[:, -1].tolist() == [1800, 3000, 4000]
    assert read_damper(path, "0")[1].tolist() == [-900, 0, 1800]
    with pytest.raises(InputError, match=r"is a map, headed by its settings. Add setting = \[0, 0.8, 1.6\]"):
        read_damper(path, None)
    with pytest.raises(InputError, match=r"in the order 0, 0\.8, 1\.6"):
        read_map(path, [1.6, 0.8, 0], None)


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        (",0,0.8,1.6\n" + MAP, None, "line 1 looks like the header of a map"),
        ("current,-1,0,1\n0,-900,0,1800\n1,-2000,0,4000\n", None, "line 1 looks like the header of a map"),
        ("I \\ v,-1,0,1\n0,-900,0,1800\n1,-2000,0,4000\n", None, "the velocities seem to run along it"),
        ("v,1,2,3\n" + MAP, 2, 'column = "2"'),
    ],
)
def test_a_map_that_is_not_plain(tmp_path, text, column, message):
    with pytest.raises(InputError, match=message):
        read_damper(write(tmp_path, text), column)
