"""One damper, softer in bump than in rebound, written down in many ways."""

import itertools

import numpy as np
import openpyxl
import pytest

import suspension_monitor as sm
from suspension_monitor._readings import recording
from suspension_monitor.files.inputs.damper_maps import read_map
from suspension_monitor.files.inputs.dampers import read_damper

RIGHT = [[-3, -0.1, 0, 0.1, 3], [-2400, -200, 0, 500, 6000]]
HEADER = "Velocity (m/s),Force (N)\n"
EXTENSION = "-3,-2400\n-0.1,-200\n0,0\n0.1,500\n3,6000\n"
COMPRESSION = "-3,-6000\n-0.1,-500\n0,0\n0.1,200\n3,2400\n"
OPPOSED = "-3,2400\n-0.1,200\n0,0\n0.1,-500\n3,-6000\n"  # extension velocity, compression force
SIZES = "0,0,0\n0.1,200,500\n3,2400,6000\n"
PAIRS = "0,0,0,0\n0.1,200,0.1,500\n3,2400,3,6000\n"


def read(folder, text, column=None, positive=None):
    """The curve, and the line that says what was read."""
    (folder / "damper.csv").write_text(text, encoding="utf-8")
    with recording() as readings:
        curve = read_damper(folder / "damper.csv", column, positive)
    return [values.tolist() for values in curve], readings[0].line


def labelled(bump, rebound, signs=(1, 1, 1, 1)):
    """`signs` are those of velocity and force in bump, and then in rebound."""
    rows = [f"{bump},{signs[0] * v},{signs[1] * f}\n" for v, f in ((0, 0), (0.1, 200), (3, 2400))]
    return "".join(rows + [f"{rebound},{signs[2] * v},{signs[3] * f}\n" for v, f in ((0.1, 500), (3, 6000))])


STATEMENTS = [
    "+ = {0}",
    "{0} positive",
    "positive in {0}",
    "{0} +ve",
    "+ {0}",
    "{0} > 0",
    "{1} negative",
    "- = {1}",
    "\u2212ve {1}",
    "+ {0} / - {1}",
    "{0} +; {1} -",
    "+/- = {0}/{1}",
]
SENTENCES = [
    "Sign convention: {0} is positive.",
    "Positive direction,{0}",
    "Positive values indicate {0}, negative values indicate {1}",
    "Test no 5 (2024-03-01). Positive velocity corresponds to damper {0}",
    "{0} (+) / {1} (-)",
    "{0}-positive",
    "{0} +, {1} -",
    "Convention: {0} pos, {1} neg",
    "{1} values are below zero",
    "{1} 5 clicks,{0} positive",
    "Velocity and force are positive during {0}",
    "positive (+) -> {0}",
    "SignConvention={0}_positive",
]
WORDS = [("compression", "extension"), ("Bump", "Rebound"), ("JOUNCE", "DROOP"), ("Druck", "Zug")]


@pytest.mark.parametrize(("statement", "words"), list(zip(STATEMENTS, itertools.cycle(WORDS))))
@pytest.mark.parametrize(
    "layout",
    [
        "Velocity (m/s) [{}],Force (N)\n{}",
        "Velocity ({}),Force\n{}",
        '"v (m/s, {})",F\n{}',
        "v,Force [N] ({})\n{}",
        "v,F\nm/s ({}),N\n{}",
        "{}\nv,F\n{}",
        "# {}\n{}",
        "v,F\n{1}# {0}\n",
    ],
)
def test_a_statement_of_sign_is_read_wherever_it_stands(tmp_path, words, statement, layout):
    for order, rows, stroke in ((words, COMPRESSION, "compression"), (words[::-1], EXTENSION, "extension")):
        curve, line = read(tmp_path, layout.format(statement.format(*order), rows))
        assert curve == RIGHT and f"positive is {stroke}, as " in line


@pytest.mark.parametrize("sentence", SENTENCES)
def test_a_sentence_above_the_table(tmp_path, sentence):
    for words, rows in ((("bump", "rebound"), COMPRESSION), (("rebound", "bump"), EXTENSION)):
        curve, line = read(tmp_path, f"{sentence.format(*words)}\n\n{HEADER}{rows}")
        assert curve == RIGHT and "as line 1 (" in line


@pytest.mark.parametrize(
    "title",
    [
        "Front damper - bump and rebound",
        "Force - Compression",
        "Rebound: +2 clicks; compression: -3 clicks",
        "Bump + rebound test",
        "Bump stop removed, negative camber",
        "Max compression force 2400 N",
        "Compression pos 3",
        "Speed bump test, +/- 5 N",
    ],
)
def test_a_title_that_states_no_sign(tmp_path, title):
    curve, line = read(tmp_path, f"# {title}\n{HEADER}{EXTENSION}")
    assert curve == RIGHT and "positive is extension, by default" in line


@pytest.mark.parametrize(
    "text",
    [
        "Compression velocity,Compression force\n" + COMPRESSION,
        "v_bump (m/s),F (N)\n" + COMPRESSION,
        "Velocity,Force (jounce)\n" + COMPRESSION,
        "Velocity in compression (m/s),Force\n" + COMPRESSION,
        "2 clicks bump speed (m/s),2 clicks F (N)\n" + COMPRESSION,
        "Rebound velocity,Rebound force\n" + EXTENSION,
        "Bump/rebound velocity,Bump/rebound force\n" + EXTENSION,
        "v,F,Note\n" + COMPRESSION.replace("\n", ",compression is positive\n", 1),
        "v,F,Note\n" + COMPRESSION.replace("2400", "2400,max bump"),
        "v,F,Bump (-),Rebound (-)\n" + EXTENSION.replace("\n", ",5,8\n"),
        "v,F,Label\n" + EXTENSION.replace("\n", ",bump 5 clicks\n"),
        "v (+ = rebound),F (+ = compression)\n" + OPPOSED,
        "v,Compression force\n" + OPPOSED,
        "v,F\n# bump\n0,0\n0.1,200\n3,2400\n# rebound\n-0.1,-500\n-3,-6000\n",
        "v,F\n# Compression stroke\n0,0\n0.1,200\n3,2400\n# Rebound stroke\n0.1,500\n3,6000\n",
        "Direction,v,F\nbump,0,0\n,0.1,200\n,3,2400\nrebound,0.1,500\n,3,6000\n",
        "Direction,v,F\nstatic,0,0\nbump,0.1,200\nbump,3,2400\nrebound,0.1,500\nrebound,3,6000\n",
        "v,F,Range\n0,0,low speed bump\n0.1,200,low speed bump\n3,2400,high speed bump\n"
        "-0.1,-500,low speed rebound\n-3,-6000,high speed rebound\n",
        "v,F\nCompression\n0,0\n0.1,200\n3,2400\nRebound\n0.1,500\n3,6000\n",
        HEADER + COMPRESSION + "Compression is positive\n",
        "v,F\n# bump, 20 C\n0,0\n0.1,200\n3,2400\n# rebound, 21 C\n-0.1,-500\n-3,-6000\n",
        "# v<0: bump\n" + EXTENSION,
        "velocity<0,bump\n" + EXTENSION,
        "v,F upper bound\n" + EXTENSION,
        "v,Compression,Rebound\n" + SIZES,
        "v,Compression (+),Rebound (-)\n" + SIZES.replace(",500", ",-500").replace(",6000", ",-6000"),
        "v,Force (bump),Force (rebound)\n" + SIZES,
        "v,Bump 5 clicks (N),Rebound 8 clicks (N)\n" + SIZES,
        "v,Comp (N),Reb\n" + SIZES,
        "v (mm/s);Zugstufe (kN);Druckstufe (kN)\n3000;6;-2,4\n100;0,5;-0,2\n0;0;0\n",
        "v,Bump,Rebound\n-3,-2400,\n-0.1,-200,\n0,0,0\n0.1,,500\n3,,6000\n",
        "v,Bump,Rebound\n-3,0,6000\n-0.1,0,500\n0,0,0\n0.1,200,0\n3,2400,0\n",
        "Bump velocity,Bump force,Rebound velocity,Rebound force\n" + PAIRS,
        "Compression,,Rebound,\nVelocity,Force,Velocity,Force\nm/s,N,m/s,N\n" + PAIRS,
        "Velocity,Force,Force\nm/s,N,N\n,Bump,Rebound\n" + SIZES,
    ],
)
def test_layouts(tmp_path, text):
    assert read(tmp_path, text)[0] == RIGHT


@pytest.mark.parametrize("labels", [("bump", "rebound"), ("Comp.", "Ext."), ("C", "R"), ("Bound", "Rebound")])
@pytest.mark.parametrize(
    "signs", [(a, b, c, d) for a in (1, -1) for b in (1, -1) for c in (1, -1) for d in (1, -1)]
)
def test_a_direction_column_decides_whatever_the_signs(tmp_path, labels, signs):
    curve, line = read(tmp_path, "Direction,v,F\n" + labelled(*labels, signs))
    assert curve == RIGHT and "column 'Direction'" in line


@pytest.mark.parametrize(
    "text",
    [
        "v,Soft bump,Soft rebound,Firm bump,Firm rebound\n0,0,0,0,0\n0.1,1,2,200,500\n3,5,9,2400,6000\n",
        "Curve,v,F\n"
        + labelled("soft bump", "soft rebound", (1, 0.5, 1, 0.5))
        + labelled("firm bump", "firm rebound"),
        "Side,Curve,v,F\n"
        + labelled("bump,soft", "rebound,soft", (1, 0.5, -1, -0.5))
        + labelled("bump,firm", "rebound,firm", (1, 1, -1, -1)),
    ],
)
def test_one_of_several_curves(tmp_path, text):
    assert read(tmp_path, text, "firm")[0] == RIGHT
    with pytest.raises(sm.InputError, match=r"holds 2 curves.*soft, firm"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# compression is not positive\n" + HEADER + COMPRESSION, "line 1 .* not plainly"),
        ("CompressionPositive,0\n\n" + HEADER + COMPRESSION, "not plainly"),
        ("# Sign convention: compression\n" + HEADER + COMPRESSION, "not plainly"),
        ("# Positive: rod moving in\n" + HEADER + COMPRESSION, "not plainly"),
        ("Closing speed,F\n" + COMPRESSION, "not plainly"),
        ("# positive downwards\n" + HEADER + COMPRESSION, "not plainly"),
        ("# positive where the rig applies compression\n" + HEADER + COMPRESSION, "not plainly"),
        ('v,"F, bump 5 clicks"\n' + COMPRESSION, "not plainly"),
        ("Compression velocity and force\n" + COMPRESSION.replace(",", " "), "not plainly"),
        ("Direction,v,F\n" + labelled("in", "out", (1, 1, -1, -1)), "column 'Direction' may say"),
        (
            "# + = rebound\nBump velocity,F\n" + COMPRESSION,
            "line 1 .* extension .*, but column 'Bump velocity'",
        ),
        ("v (+ = bump),F (+ = rebound)\n" + COMPRESSION, "positive velocity, but .* positive force"),
    ],
)
def test_what_is_in_doubt_is_refused_and_the_key_settles_it(tmp_path, text, message):
    with pytest.raises(sm.InputError, match=f'{message}.*positive = "compression"'):
        read(tmp_path, text)
    curve, line = read(tmp_path, text, positive="compression")
    assert curve == RIGHT and "as `positive` says" in line


def test_the_key_overrules_the_file_and_says_so(tmp_path):
    curve, line = read(tmp_path, "Bump velocity,F\n" + EXTENSION, positive="extension")
    assert curve == RIGHT and "although column 'Bump velocity' makes compression" in line


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# compression positive\n" + HEADER + OPPOSED, "opposite signs"),
        ("Side,v,F\n" + labelled("bump", "rebound") + "rebuond,4,7000\n", "line 7.*Label it"),
        ("v,Bump,Rebound\n0,40,40\n1,900,2000\n", "jumps from -40 N in compression to 40 N"),
        ("v,Bump,Rebound\n0,0,0\n0.1,,500\n3,2400,6000\n", "line 3, column 'Bump': the cell is empty"),
        ("v,Bump,Rebound\n-1,-900,-2000\n1,900,2000\n", "both positive and negative velocities"),
        ("v,Bump,Rebound\n0,300,300\n0.1,500,100\n", "in extension.*its sign is in doubt"),
        ("v,Bump (kN),Rebound\n" + SIZES, "'Rebound' has no unit"),
        ("v,Bump (Ns/m),Rebound (Ns/m)\n" + SIZES, "cannot be converted to N"),
        ("v,Bump coefficient,Rebound coefficient\n" + SIZES, "is not a force"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(sm.InputError, match=message):
        read(tmp_path, text)


def test_a_gas_force_keeps_its_sign_when_strokes_are_joined(tmp_path):
    curve, _ = read(tmp_path, "v,Bump,Rebound\n0,90,90\n0.01,120,30\n1,990,-1910\n")
    assert curve == [[-1, -0.01, 0, 0.01, 1], [-990, -120, -90, -30, 1910]]


def test_a_workbook_with_merged_headings(tmp_path):
    book = openpyxl.Workbook()
    rows = [
        ["Bump", None, "Rebound"],
        ["v (m/s)", "F (N)"] * 2,
        [0] * 4,
        [0.1, 200, 0.1, 500],
        [3, 2400, 3, 6000],
    ]
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "dyno.xlsx")
    assert [values.tolist() for values in read_damper(tmp_path / "dyno.xlsx", None)] == RIGHT


@pytest.mark.parametrize(
    ("text", "setting", "positive"),
    [
        ("v,0,1\n-3,-3000,-6000\n-0.1,-250,-500\n0,0,0\n0.1,100,200\n3,1200,2400\n", [0, 1], "compression"),
        ("Bump speed,a,b\n-3,-3000,-6000\n-0.1,-250,-500\n0,0,0\n0.1,100,200\n3,1200,2400\n", [0, 1], None),
        (
            "v,Bump 1 A,Bump 0 A,Rebound 1 A,Rebound 0 A\n"
            "0,0,0,0,0\n0.1,200,100,500,250\n3,2400,1200,6000,3000\n",
            [1, 0],
            None,
        ),
        (
            "I,v,Bump,Rebound\n0,0,0,0\n0,0.1,100,250\n0,3,1200,3000\n1,0,0,0\n1,0.1,200,500\n1,3,2400,6000\n",
            "I",
            None,
        ),
        (
            "Amps,Side,v,F\n"
            + labelled("0,bump", "0,rebound", (1, 0.5, 1, 0.5))
            + labelled("1,bump", "1,rebound"),
            "Amps",
            None,
        ),
    ],
)
def test_maps(tmp_path, text, setting, positive):
    (tmp_path / "map.csv").write_text(text)
    velocity, settings, force = read_map(tmp_path / "map.csv", setting, None, positive)
    assert velocity.tolist() == RIGHT[0] and settings.tolist() == [0, 1]
    assert force.tolist() == [[value / 2 for value in RIGHT[1]], RIGHT[1]]


def test_a_map_is_not_turned_in_part(tmp_path):
    (tmp_path / "map.csv").write_text("v,Compression force soft,F firm\n-1,-2,-4\n1,1,2\n")
    with pytest.raises(sm.InputError, match="same direction"):
        read_map(tmp_path / "map.csv", [0, 1], None)


def drive(folder, damping, more=""):
    text = f't_span = [0, 1]\nmodel = "sedan"\n[inputs]\n{more}\ndamping = {{ kind = "damper", {damping} }}\n'
    (folder / "drive.toml").write_text(text)
    return sm.load_scenario(folder / "drive.toml")


def test_the_key_in_a_scenario_and_in_python(tmp_path):
    (tmp_path / "damper.csv").write_text(COMPRESSION)
    force = [-6000, -500, 0, 200, 2400]
    key = 'positive = "compression"'
    in_python = sm.Damper(velocity=RIGHT[0], force=force, positive="compression")
    for scenario in (
        drive(tmp_path, f'file = "damper.csv", {key}'),
        drive(tmp_path, f"velocity = {RIGHT[0]}, force = {force}, {key}"),
        drive(
            tmp_path, f"velocity = {RIGHT[0]}, setting = [0, 1], force = {[force] * 2}, {key}", "setting = 0"
        ),
        sm.Scenario(t_span=(0, 1), model=sm.load_model("sedan").replace(damping=in_python)),
    ):
        damper = scenario._model.corners[0].damper
        assert [damper.velocity.tolist(), damper.force[-1].tolist()] == RIGHT
    with pytest.raises(sm.InputError, match=r"positive: 'up' is not known.*extension, compression"):
        drive(tmp_path, 'file = "damper.csv", positive = "up"')


@pytest.mark.parametrize("given", ['file = "damper.csv"', "velocity = [0, 1], force = [0, 900]"])
@pytest.mark.parametrize("key", ["", ', positive = "compression"'])
def test_a_mirrored_table_says_so(tmp_path, given, key):
    (tmp_path / "damper.csv").write_text("0,0\n1,900\n")
    scenario = drive(tmp_path, given + key)
    (corner,) = scenario._model.corners
    assert corner.damper.force.tolist() == [[-900, 0, 900]] and "mirrored" in " ".join(corner.notes())
    assert all("mirrored" in reading.line for reading in scenario._readings)


def loop(count, width, cycles=1, noise=0.0):
    angle = np.linspace(0.013, 2 * np.pi * cycles, count)
    velocity = np.sin(angle) + np.random.default_rng(0).normal(0, noise, count)
    return np.c_[velocity, 2000 * np.sin(angle) + width / 2 * np.cos(angle)]


def as_text(rows):
    return HEADER + "".join(f"{v:.5f},{force:.2f}\n" for v, force in rows)


@pytest.mark.parametrize(
    "rows",
    [
        loop(200, 500),
        loop(16, 40),  # so narrow that it sorts into a rising curve
        loop(2000, 300, cycles=3, noise=0.01),
        np.round(loop(200, 500), 1),
        np.random.default_rng(0).permutation(loop(200, 500)),
        loop(100, 500, cycles=0.5),
    ],
)
def test_a_loop_is_named(tmp_path, rows):
    with pytest.raises(sm.InputError, match=r"dyno's.* loop.*peak force against peak velocity"):
        read(tmp_path, as_text(rows))


def test_a_loop_that_was_sorted_beforehand_gets_a_note(tmp_path):
    (tmp_path / "damper.csv").write_text(as_text(sorted(loop(200, 500).tolist())))
    assert "hysteresis loop" in " ".join(drive(tmp_path, 'file = "damper.csv"')._model.corners[0].notes())


@pytest.mark.parametrize("seed", range(20))
def test_one_curve_in_any_order_is_no_loop(tmp_path, seed):
    random = np.random.default_rng(seed)
    velocity = np.arange(-10, 11) / 10
    rows = np.c_[velocity, np.round(1000 * np.tanh(random.uniform(1, 9) * velocity) + 500 * velocity)]
    there_and_back = np.r_[rows[::2], rows[1::2][::-1]]
    for order in (random.permutation(rows), there_and_back, np.r_[rows, rows[::-1]]):
        assert read(tmp_path, as_text(order))[0] == rows.T.tolist()
