import pytest

from suspension_monitor._errors import InputError
from suspension_monitor.files.dampers import read_damper

STACKED = "table,velocity_m_s,force_N,flag\n" + "".join(
    f"{label},{v},{v * rate},0\n" for label, rate in (("soft", 1000), ("firm", 2000)) for v in (-0.5, 0, 1)
)
SIDE_BY_SIDE = "v,soft,firm\n-0.5,-500,-1000\n0,0,0\n1,1000,2000\n"


def read(folder, text, column):
    (folder / "damper.csv").write_text(text)
    return [values.tolist() for values in read_damper(folder / "damper.csv", column)]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("-0.5 -1000\n0 0\n1 2000\n", None),
        ("Force (kN);Speed (mm/s)\n2;1000\n0;0\n-1,0;-500\n", None),
        ("side,v,F\nbump,0,0\nbump,-0.5,-1000\nrebound,0,0\nrebound,1,2000\n", None),
        (STACKED, "firm"),
        (STACKED, "FIRM"),
        (STACKED.replace("firm", "Firm.", 1), "firm"),
        (SIDE_BY_SIDE, "firm"),
        (SIDE_BY_SIDE, 3),
    ],
)
def test_layouts(tmp_path, text, column):
    assert read(tmp_path, text, column) == [[-0.5, 0, 1], [-1000, 0, 2000]]


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        (STACKED, None, "2 curves.*soft, firm"),
        (SIDE_BY_SIDE, None, "several force columns"),
        (SIDE_BY_SIDE, 1, "holds the velocity"),
        ("v,f\n0,0\n1,5\n1,6\n", None, "line 3 and line 4"),
        (STACKED.replace("firm", "frim", 1), "firm", "line 5.*Check its label"),
        ("v,f,flag\n0 m/s,0,0\n1 m/s,5,1\n", None, "not a number"),
        ("v,f\n0,0\n", None, "only one point"),
    ],
)
def test_refusals(tmp_path, text, column, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, column)
