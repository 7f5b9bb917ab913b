"""What is plain is read, and what is not is refused: rows, axes, formulas and encodings."""

import zipfile

import openpyxl
import pytest

from suspension_monitor import InputError, load_scenario, load_signal
from suspension_monitor.files.tables.reader import parse_table, read_table


def read(folder, text, **settings):
    (folder / "data.csv").write_text(text, encoding="utf-8")
    signal = load_signal(folder / "data.csv", **settings)
    return signal.t.tolist(), signal.value.tolist()


@pytest.mark.parametrize("minus", [*"\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "\u200e-"])
def test_any_dash_is_a_minus(minus):
    table = parse_table("v (mm/s),F\n-3000,-.5\n-1,-2e-1\n0,0\n".replace("-", minus))
    assert [table.in_si(column, None).tolist() for column in (0, 1)] == [[-3, -0.001, 0], [-0.5, -0.2, 0]]


@pytest.mark.parametrize(
    "row",
    [
        "(3),(66)",
        "3-,66-",
        "Ð3,Ð66",
        "â€“3,â€“66",
        "'-3,'-66",
        "~3,",
        "#WERT!,#NV",
        "#####,5",
        "?3,?66\nrebound",
    ],
)
def test_a_spoilt_first_row_is_not_dropped_as_a_title(row):
    with pytest.raises(InputError, match="line 2"):
        parse_table(f"v,F\n{row}\n0,0\n1.5,5\n2,9\n").numbers(0)


def test_other_rows_of_data_above_the_first_whole_one():
    with pytest.raises(InputError, match="line 2: expected 2 cells"):
        parse_table("v F\n\u2013 3 \u2013 66\n0 0\n1 5\n2 9\n3 12\n")
    with pytest.raises(InputError, match="line 2: there are rows of numbers above"):
        parse_table("x,z\n0,0\n1,0.5\n\nx,left,right\n2,0,0\n3,0.5,1\n")
    assert len(parse_table("a,b,c,d\n-1,-9,,\n0,0,0,0\n,,1,5\n,,2,6\n,,3,7\n,,4,8\n")) == 6


@pytest.mark.parametrize("cell", ["1 2", "[1. 2.]", '"[1, 2]"'])
def test_an_array_in_one_cell(cell):
    with pytest.raises(InputError, match=r"line 2, column 'y': .* holds several numbers"):
        parse_table(f"time,y\n0,{cell}\n1,{cell}\n2,{cell}\n")


@pytest.mark.parametrize("index", ["", "index", "Unnamed: 0", "No.", "#", "Sample", "n", "Messpunkt"])
@pytest.mark.parametrize("numbers", [(0, 1, 2), (1, 2, 3), (7, 8, 12)])
def test_an_index_is_neither_time_nor_distance(tmp_path, index, numbers):
    rows = "{},0,0\n{},0.5,0.01\n{},3,0.02\n".format(*numbers)
    expected = [0, 0.5, 3], [0, 0.01, 0.02]
    assert read(tmp_path, f"{index},elapsed (s),c\n{rows}", column="c") == expected
    assert read(tmp_path, f"{index},x (m),z (m)\n{rows}", column="z", speed=1) == expected


def test_an_index_holds_no_values_but_an_unnamed_time_is_a_time(tmp_path):
    assert read(tmp_path, ",t,c\n0,0,5\n1,0.5,6\n") == ([0, 0.5], [5, 6])
    assert read(tmp_path, "t,c,\n0,5,0\n0.5,6,1\n") == ([0, 0.5], [5, 6])
    assert read(tmp_path, ",0,1\n0,1,5\n1,1.5,6\n") == ([1, 1.5], [5, 6])
    assert read(tmp_path, ",c\n0,5\n0.5,6\n") == ([0, 0.5], [5, 6])
    assert read(tmp_path, ",z\n0,0\n1,0.1\n", speed=1, spacing=0.5) == ([0, 0.5], [0, 0.1])


@pytest.mark.parametrize(
    "text",
    [
        ",z\n0,0\n1,0\n",
        "0 0 0\n1 0.25 0\n2 0.5 0\n",
        "a,b,c\n1,0,0\n2,0.25,0\n",
        "X,x_mm,z\n1,0,0\n2,250,0\n",
    ],
)
def test_what_may_be_an_index_is_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"only numbers? the rows"):
        read(tmp_path, text, speed=1, column=len(text.split("\n")[1].replace(",", " ").split()))


def test_the_distance_has_its_own_unit(tmp_path):
    text = "x,z\n" + "".join(f"{250 * k},{k % 2}\n" for k in range(161))
    for settings in ({}, {"unit": "mm"}):
        with pytest.raises(InputError, match=r"40000 m long. State the `distance_unit`"):
            read(tmp_path, text, speed=1, **settings)
    t, height = read(tmp_path, text, speed=1, unit="mm", distance_unit="mm")
    assert (t[-1], max(height)) == (40, 0.001)
    with pytest.raises(InputError, match="is in m, but `distance_unit` says mm"):
        read(tmp_path, text.replace("x", "x (m)"), speed=1, distance_unit="mm")


@pytest.mark.parametrize(("name", "heading"), [("road", "z_in"), ("damping", "c (mm)"), ("force", "F_kg")])
def test_an_input_of_a_car_has_a_known_unit(tmp_path, name, heading):
    (tmp_path / "data.csv").write_text(f"t,{heading}\n0,0\n1,1\n")
    (tmp_path / "car.toml").write_text(f't_span = [0, 1]\nmodel = "sedan"\ninputs.{name}.file = "data.csv"')
    with pytest.raises(InputError, match=r"data.csv: column .*(inches|cannot be converted)"):
        load_scenario(tmp_path / "car.toml")


def workbook(path, rows, saved=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    if saved is not None:
        with zipfile.ZipFile(path) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in members.items():
                filled = f"<v>{saved}</v>".encode()
                archive.writestr(name, data.replace(b"<v></v>", filled).replace(b"<v />", filled))
    return path


@pytest.mark.parametrize("saved", [None, 0])
@pytest.mark.parametrize("plain", [0, 2])
def test_formulas_without_saved_values_are_refused(tmp_path, saved, plain):
    rows = [["x", "z"], *[[0, 0], [1, 0]][:plain], ["=1+1", "=1+1"]]
    with pytest.raises(InputError, match=rf"row {plain + 2}\b.*recalculate"):
        read_table(workbook(tmp_path / "road.xlsx", rows, saved)).numbers(0)


def test_formulas_that_are_saved_or_not_needed(tmp_path):
    rows = [["x", "z"], [0, 0], [1, "=1+1"]]
    assert read_table(workbook(tmp_path / "a.xlsx", rows, 2)).numbers(1).tolist() == [0, 2]
    assert read_table(workbook(tmp_path / "b.xlsx", rows)).numbers(0).tolist() == [0, 1]


def scenario(folder, description):
    text = b'description = "%s"\nt_span = [0, 1]\nmodel = "sedan"\n' % description
    (folder / "car.toml").write_bytes(text)
    return load_scenario(folder / "car.toml")


def test_a_guessed_encoding_is_noted(tmp_path):
    assert scenario(tmp_path, "Тест".encode())._readings == ()
    (reading,) = scenario(tmp_path, "Тест".encode("cp1251"))._readings
    assert reading.line.startswith("Read car.toml: line 1 is not in the encoding UTF-8")


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    assert scenario(tmp_path, b"Zo\xeb " + "à Besançon".encode()).description == "Zoë à Besançon"


def test_an_encoding_that_breaks_the_syntax_is_named(tmp_path):
    with pytest.raises(InputError, match=r"line 1: is not in UTF-8.*cp932"):
        scenario(tmp_path, "表示".encode("cp932"))


CAR = """t_span = [0, 1]
[model]
kind = "quarter-car"
sprung_mass = 300
unsprung_mass = 40
spring_stiffness = 20000
tyre_stiffness = 200000
"""


def damped_by(folder, text, table):
    (folder / "data.csv").write_text(text)
    (folder / "car.toml").write_text(f'{CAR}{table}\ndamping = {{ file = "data.csv" }}\n')
    return load_scenario(folder / "car.toml")


@pytest.mark.parametrize("table", ["", "[inputs]"])
@pytest.mark.parametrize(
    "text", ["velocity,force\n0,0\n2,3000\n", "v [m/s],F [N]\n0,0\n2,3000\n", "-2,-2000\n0,0\n2,3000\n"]
)
def test_a_dampers_table_is_not_taken_for_a_schedule_of_rates(tmp_path, text, table):
    with pytest.raises(InputError, match='add kind = "damper"'):
        damped_by(tmp_path, text, table)


@pytest.mark.parametrize("table", ["", "[inputs]"])
@pytest.mark.parametrize("heading", ["", "t,c_f\n", "time (s),damping (N s/m)\n"])
def test_a_schedule_of_rates_may_start_before_zero(tmp_path, heading, table):
    scenario = damped_by(tmp_path, f"{heading}-2,500\n2,3000\n", table)
    assert scenario.inputs.get("damping", scenario.model.damping).value.tolist() == [500, 3000]
