"""`filter` through `loop`, `watch`, the python-control block and CAN."""

import io
import json
import sys

import numpy as np
import pytest

import suspension_monitor as sm
from suspension_monitor.loop.controllers import BUILT_IN
from suspension_monitor.report.loop.summary import drive_document, facts


def quiet(end=0.6, **loop):
    bundled = sm.load_scenario("two-sensors")
    road = bundled.inputs["road"] | {"road_class": "B"}
    return bundled.replace(
        t_span=(0, end), inputs={"road": road}, loop=bundled.loop.replace(roughness="B", **loop)
    )


def readings(count):
    noise = np.random.default_rng(0).normal(size=(count, 2)) * [0.0003, 0.05]
    return [{"travel": travel, "body_acceleration": acceleration} for travel, acceleration in noise.tolist()]


@pytest.mark.parametrize("controller", BUILT_IN)
def test_loop_filters_each_controller_that_gives_one_command(controller):
    drive = sm.drive(quiet(delay=0.015), controller=controller)
    assert {cycle.is_filtered for cycle in drive.cycles} == {controller != "preview"}
    assert all(cycle.proved and not cycle.faults for cycle in drive.cycles[10:])
    assert ("no worst case" in drive.notes[0]) == (controller != "preview")


@pytest.mark.parametrize(("answer", "is_filtered"), [(900.0, True), (np.full(30, 900.0), False)])
def test_an_own_plan_goes_through_step(answer, is_filtered):
    drive = sm.drive(quiet(0.1, sensors={}), controller=lambda t, state, road: answer)
    assert drive_document(drive)["cycles"]["filtered"] == 10 * is_filtered


def test_loop_needs_a_speed():
    with pytest.raises(sm.InputError, match=r"loop\.speed: is missing"):
        sm.drive(quiet().replace(inputs={}))
    assert sm.drive(quiet(0.1, speed="72 km/h").replace(inputs={})).cycles[-1].proved


def test_loop_says_when_checks_outlast_the_cycle():
    drive = sm.drive(quiet(1e-5, step=1e-6, steps=3))
    assert "Checks took longer than the cycle in 10 of 10 cycles" in facts(drive)[-1]
    assert drive_document(drive)["cycles"]["overruns"] == 10


def test_a_loop_report_says_what_the_risk_is(tmp_path):
    sm.write_report(sm.drive(quiet()), tmp_path / "loop.html")
    assert "obstacle that nobody saw" in (tmp_path / "loop.html").read_text(encoding="utf-8")


def test_watch_filters_readings(cli, monkeypatch):
    requests = [
        {"t": 0.01 * k, "speed": 5, "readings": each, "damping": 900} for k, each in enumerate(readings(12))
    ]
    requests.insert(10, requests[10] | {"trial": True})
    requests += [
        {"t": 0.12, "speed": 5, "readings": {"travel": None, "body_acceleration": 0}, "damping": 900},
        {"t": 0.13, "speed": True, "readings": requests[0]["readings"]},
        {"t": 0.14, "state": [0, 0, 0, 0], "damping": [900] * 30, "road": [0] * 31},
    ]
    text = "\n".join([*map(json.dumps, requests), "{"])
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    *_, trial, real, _, missing, bad, plan, broken = map(
        json.loads, cli("watch", "two-sensors", "--guard").out.splitlines()
    )
    assert real["risk"] == real["applied_risk"] == trial["risk"]
    assert (real["proved"], real["plans"]["damping"][0], real["risk"]["stated"]) == (True, 900, 0.01)
    assert (missing["faults"], missing["source"]) == (["sensor-missing"], "last-proved")
    assert bad["reason"].startswith("speed: expected an array of real numbers")
    assert (plan["status"], plan["risk"]) == ("ok", None)
    assert (broken["action"], len(broken["plans"]["damping"])) == ("fallback", 30)


def test_watch_without_the_guard_refuses_a_roughness(cli):
    assert "Add --guard" in cli("watch", "two-sensors").err


def test_the_block_takes_the_sensors_and_the_speed():
    import control

    block = sm.control_block(sm.Guard(quiet()), {"damping": 1})
    assert block.input_labels == ["travel", "body_acceleration", "speed", "damping"]
    given = np.array([[*each.values(), 5, 900] for each in readings(12)])
    given[-1, 0] = np.nan
    outputs = control.input_output_response(block, 0.01 * np.arange(12), given.T[:, :12]).outputs
    found = dict(zip(block.output_labels, outputs, strict=True))
    assert (found["proved"][9], found["applied_damping"][9]) == (1, 900)
    assert found["chance"][9] < 0.01
    assert (found["sensor_fault"][-1], found["chance"][-1]) == (1, 1)


def test_a_frame_says_that_its_status_holds_at_a_risk():
    can, cantools = pytest.importorskip("can"), pytest.importorskip("cantools")
    guard = sm.Guard(quiet(sensors={}))
    level = {"state": np.zeros(4), "road": np.zeros(31)}
    decisions = [
        guard.step(0.0, **level),
        guard.filter(0.01, speed=5, **level),
        guard.filter(0.02, speed=5, state=np.zeros(4)),
    ]
    database = cantools.database.load_file(sm.CanPublisher.DBC)
    with can.Bus("risk", interface="virtual") as sender, can.Bus("risk", interface="virtual") as receiver:
        for decision in decisions:
            sm.CanPublisher(sender).publish(decision.applied, decision.action)
        frames = [database.decode_message(0x320, receiver.recv(1).data) for _ in decisions]
    assert [str(frame["Basis"]) for frame in frames] == ["worst case", "proved risk", "calibrated risk"]
