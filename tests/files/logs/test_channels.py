import numpy as np
import pytest
from scipy.io import savemat

from suspension_monitor import InputError
from suspension_monitor.files.logs.channels import Wanted, read_log

UNITS = {"travel": "m", "body_acceleration": "m/s^2"}
DBC = """VERSION ""
BU_: ECU
BO_ 256 Height: 2 ECU
 SG_ travel : 0|16@1- (0.1,0) [0|0] "mm" ECU
BO_ 257 Motion: 2 ECU
 SG_ az : 0|16@1- (0.01,0) [0|0] "m/s^2" ECU
"""


def read(path, dbc=None, **columns):
    found = read_log(path, Wanted(UNITS, columns, dbc))
    return {
        name: ((t - t[0]).round(6).tolist(), values.round(9).tolist()) for name, (t, values) in found.items()
    }


BOTH = {"travel": ([0, 0.5, 1], [0.001, 0.002, -0.003]), "body_acceleration": ([0, 1], [4, 5])}


@pytest.mark.parametrize(
    "text",
    [
        "t,travel (mm),body_acceleration\n0,1,4\n0.5,2,\n1,-3,5\n",
        "t;travel [mm];body_acceleration\r\n0;1;4\r\n0,5;2;NaN\r\n1;-3;5\r\n",
        "Time,travel (mm),body_acceleration\n0 sec,1,4\n0.5 sec,2,\n1 sec,-3,5\n",
        "X_Value\ttravel (mm)\tX_Value\tbody_acceleration\n0\t1\t0\t4\n0.5\t2\t1\t5\n1\t-3\t\t\n",
        "Time - Plot 0,travel (mm),Time - Plot 1,body_acceleration\n0,1,0,4\n0.5,2,1,5\n1,-3,,\n",
        "time (ms),Lap time,travel (mm),body_acceleration,x,y\n0,9,1,4,0,0\n500,8,2,,0,0\n1000,7,-3,5,0,0\n",
    ],
)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, text):
    (tmp_path / "log.csv").write_text(text, newline="")
    assert read(tmp_path / "log.csv") == BOTH


def test_a_matlab_file_and_a_turned_sign(tmp_path):
    savemat(
        tmp_path / "log.mat",
        {"t": [0, 0.5, 1], "z": [-0.001, -0.002, 0.003], "body_acceleration": [4, np.nan, 5]},
    )
    assert read(tmp_path / "log.mat", travel="-z") == BOTH


def test_mdf_channels_keep_their_own_rasters(tmp_path):
    asammdf = pytest.importorskip("asammdf")
    with asammdf.MDF() as log:
        log.append([asammdf.Signal(np.array([1.0, 2, -3]), np.array([0, 0.5, 1]), name="travel", unit="mm")])
        log.append([asammdf.Signal(np.array([4.0, 5]), np.array([0.0, 1]), name="body_acceleration")])
        log.save(tmp_path / "log.mf4")
    assert read(tmp_path / "log.mf4") == BOTH


@pytest.mark.parametrize("suffix", [".blf", ".asc", ".log"])
def test_a_can_log_is_decoded(tmp_path, suffix):
    can = pytest.importorskip("can")
    (tmp_path / "car.dbc").write_text(DBC)
    path = tmp_path / f"log{suffix}"
    with can.Logger(path) as write:
        for t, frame, raw in [
            (0, 256, 10),
            (0, 257, 400),
            (0.5, 256, 20),
            (0.7, 99, 0),
            (1, 256, -30),
            (1, 257, 500),
        ]:
            data = raw.to_bytes(2, "little", signed=True)
            write(can.Message(timestamp=1.7e9 + t, arbitration_id=frame, is_extended_id=False, data=data))
    assert read(path, tmp_path / "car.dbc", body_acceleration="az") == BOTH


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("log.csv", "t,travel\n0,1\n1,broken\n2,3\n", "line 3"),
        ("log.csv", "t,travel\n0,1\n2,2\n1,3\n", "runs backwards"),
        ("log.csv", "t,height\n0,1\n1,2\n", "--column travel=NAME"),
        ("log.csv", "n,travel\n0,1\n1,2\n", "--column time=NAME"),
        ("log.csv", "t,travel (N)\n0,1\n1,2\n", "travel"),
        ("log.blf", "LOGG", "--dbc"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=words):
        read(tmp_path / name)
