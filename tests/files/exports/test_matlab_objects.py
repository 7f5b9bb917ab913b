"""Version 7 files that hold an object, such as a timeseries, which only MATLAB can read."""

import io
import struct
import zlib

import numpy as np
import pytest
from scipy.io import savemat

from suspension_monitor._errors import InputError
from suspension_monitor.files.exports.matrices import read_matrix
from suspension_monitor.files.exports.solutions import read_solution

# Types of element, and classes of array.
INT8 = 1
UINT8 = 2
INT32 = 5
UINT32 = 6
MATRIX = 14
COMPRESSED = 15
STRUCT_CLASS = 2
UINT8_CLASS = 9
UINT32_CLASS = 13
OPAQUE_CLASS = 17
TIMES = np.arange(6.0)  # as many as the numbers by which an object points into the file


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def matrix(array_class, *parts):
    return element(MATRIX, element(UINT32, struct.pack("<II", array_class, 0)) + b"".join(parts))


def shape(rows):
    return element(INT32, struct.pack("<ii", rows, 1))


def an_object(name, class_name="timeseries"):
    pointer = element(UINT32, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    texts = [element(INT8, text.encode()) for text in (name, "MCOS", class_name)]
    return matrix(OPAQUE_CLASS, *texts, matrix(UINT32_CLASS, shape(6), element(INT8, b""), pointer))


def within_a_structure(name, field):
    names = element(INT32, struct.pack("<i", 32)) + element(INT8, field.encode().ljust(32, b"\0"))
    return matrix(STRUCT_CLASS, shape(1), element(INT8, name.encode()), names, an_object(""))


def save(folder, objects, **arrays):
    plain = io.BytesIO()
    savemat(plain, arrays, do_compression=True)
    workspace = matrix(UINT8_CLASS, shape(8), element(INT8, b""), element(UINT8, bytes(8)))
    packed = [zlib.compress(each) for each in (*objects, workspace)]
    tail = b"".join(struct.pack("<II", COMPRESSED, len(each)) + each for each in packed)
    (folder / "run.mat").write_bytes(plain.getvalue() + tail)
    return folder / "run.mat"


def test_arrays_beside_objects_are_read(tmp_path):
    path = save(tmp_path, [an_object("log"), an_object("title", "string")], t=TIMES, x1=2 * TIMES)
    t, x = read_solution(path, ["x1"])
    assert t.tolist() == TIMES.tolist() and x[:, 0].tolist() == (2 * TIMES).tolist()


@pytest.mark.parametrize(
    ("objects", "arrays", "named"),
    [
        ([an_object("out", "Simulink.SimulationOutput")], {}, "'out' is a MATLAB Simulink.SimulationOutput"),
        ([an_object("x1")], {"tout": TIMES}, "'x1' is a MATLAB timeseries"),
        ([an_object("x1"), an_object("note", "string")], {"gain": np.ones(3)}, "'x1' is a MATLAB timeseries"),
        ([within_a_structure("out", "x1")], {"t": TIMES}, "'out.x1' is a MATLAB timeseries"),
    ],
)
def test_a_solution_in_an_object_is_refused_as_such(tmp_path, objects, arrays, named):
    with pytest.raises(InputError, match=f"{named} object.*Save") as refusal:
        read_solution(save(tmp_path, objects, **arrays), ["x1"])
    assert "None" not in refusal.value.problem and ".arr" not in refusal.value.problem


def test_a_matrix_beside_an_object_or_within_one(tmp_path):
    path = save(tmp_path, [an_object("plant", "ss")], A=np.eye(2))
    assert read_matrix(path, "A").tolist() == read_matrix(path, None).tolist() == [[1, 0], [0, 1]]
    with pytest.raises(InputError, match="'plant' is a MATLAB ss object"):
        read_matrix(path, "plant")
    with pytest.raises(InputError, match="'plant' is a MATLAB ss object"):
        read_matrix(save(tmp_path, [an_object("plant", "ss")]), None)
