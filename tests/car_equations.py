"""The quarter car from Newton's law, written apart from the product."""

import numpy as np

SEDAN = {"sprung_mass": 300, "unsprung_mass": 40, "spring_stiffness": 20000, "tyre_stiffness": 200000}
BUMP = {"kind": "bump", "height": 0.05, "length": 2, "at": 2, "speed": 10}


def bump(t):
    return 0.025 * (1 - np.cos(2 * np.pi * (t - 0.2) / 0.2)) * ((t >= 0.2) & (t < 0.4))


def equations(x, damper_force, road, force=0, road_slope=0, **car):
    """The slope of the four states, and all nine signals. `x` has one row per state."""
    car = SEDAN | {"tyre_damping": 0} | car
    body, body_speed, wheel, wheel_speed = x
    strut = force - car["spring_stiffness"] * (body - wheel) - damper_force
    contact = car["tyre_stiffness"] * (road - wheel) + car["tyre_damping"] * (road_slope - wheel_speed)
    weight = 9.81 * (car["sprung_mass"] + car["unsprung_mass"])
    acceleration = strut / car["sprung_mass"]
    return (
        np.array([body_speed, acceleration, wheel_speed, (contact - strut) / car["unsprung_mass"]]),
        np.array([*x, body - wheel, wheel - road, acceleration, damper_force, weight + contact]),
    )
