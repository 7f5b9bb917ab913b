import json

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from suspension_monitor._errors import InputError
from suspension_monitor.cli.road import road
from suspension_monitor.vehicle.roads.iso8608 import iso8608_profile


def invoke(*arguments):
    app = typer.Typer()
    app.command()(road)
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False).stdout


@pytest.fixture
def heights(tmp_path):
    path = tmp_path / "a $x^$ road.txt"
    np.savetxt(path, 1000 * iso8608_profile("C", 600, seed=0)[1])
    return path


def test_json_for_a_stretch(heights):
    result = json.loads(invoke(heights, "--spacing", "50mm", "--unit", "mm", "--start", 100, "--json"))
    assert (result["format_version"], result["length"], result["iso_class"]) == (1, 500, "C")
    assert 7 < result["iri"] < 11


def test_text_and_figure(heights, tmp_path):
    assert "600 m" in invoke(heights, "--spacing", 0.05, "--unit", "mm", "--plot", tmp_path / "road.png")
    assert (tmp_path / "road.png").read_bytes().startswith(b"\x89PNG")


def test_a_road_of_two_points_can_be_drawn(tmp_path):
    (tmp_path / "ramp.csv").write_text("0,0\n1,0.1\n")
    assert "shorter than" in invoke(tmp_path / "ramp.csv", "--plot", tmp_path / "ramp.svg")
    assert (tmp_path / "ramp.svg").exists()


def test_messages_name_the_options(heights):
    with pytest.raises(InputError, match="State the --unit"):
        invoke(heights, "--spacing", 0.05)
