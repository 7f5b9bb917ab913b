"""One call of `Guard.filter` up to its proof: from its data, through sensing, to the plan to try.

Python and the exported library both call `judge`, then the proof, and then `filtering.settle`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..estimation.arithmetic.arena import copy_into
from ..estimation.arithmetic.jit import inlined, kernel
from ..estimation.arithmetic.records import Records, new_records, records_of
from .backups import Backups, new_backups
from .commands import Commands
from .delay_line import DelayLine, felt
from .filtering import Outcome, new_outcome, propose
from .forecast.car import QuickCar
from .forecast.outlook import Forecast, look, new_forecast
from .rough_lookahead import BRIDGES
from .sensing.datum import Datum, Placed, new_datum, new_placed, place_estimate, place_state
from .sensing.health import clear_health, lacks_a_sensor
from .sensing.perception import (
    Belief,
    Perception,
    intensity_of,
    move_on,
    new_belief,
    new_perception,
    take_readings,
)
from .sensing.road_level import level_in_use
from .sensing.sensors import read_sensors, read_state
from .sensing.tracks import count_seen, look_ahead

# Without a preview, danger shows late. A command must then be survived for this long, in s, so that the guard
# acts early and gently.
_BLIND_HOLD = 0.03
_SETTLING = 1.0  # s


class Call:
    """All are doubles, as the exported C writes them."""

    speed: float
    is_state: float  # the state is given, in place of readings


class Data(NamedTuple):
    """What a cycle is told."""

    call: Records  # one
    wanted: Floats  # by command
    readings: Floats  # by stated sensor
    state: Floats
    is_previewed: Floats  # by wheel, as are the roads
    roads: Floats
    others: Floats  # the plans of the layout's


class Standing:
    blind_hold: int  # in cycles
    has_widths: bool  # on an input or a parameter
    # These are of this cycle.
    intensity: float
    is_exact: bool  # as in a `RoughStart`


class FilterCycle(NamedTuple):
    """Of these, the belief and the outcome go on from one cycle to the next."""

    belief: Belief
    outcome: Outcome
    data: Data
    standing: Records  # one
    perception: Perception
    datum: Datum
    placed: Placed
    forecast: Forecast
    backups: Backups


def new_filter_cycle(commands: Commands, car: QuickCar) -> FilterCycle:
    loop = commands.loop
    doubts = commands.scenario._doubts
    perception = new_perception(commands, car)
    belief = new_belief(commands, car, perception.sensors)
    datum = new_datum(commands, car)
    data = Data(
        new_records(Call, 1),
        np.zeros(len(commands.names)),
        np.zeros(len(perception.sensors.stated)),
        np.zeros(car.states),
        np.zeros(len(car.road_names)),
        np.zeros_like(belief.ahead.heights),
        np.zeros((len(car.other_names), loop.steps)),
    )
    standing = {
        "blind_hold": min(max(round(_BLIND_HOLD / loop.step), 1), loop.steps),
        "has_widths": bool(doubts.inputs or doubts.parameters),
    }
    return FilterCycle(
        belief,
        new_outcome(commands, car.is_real),
        data,
        records_of(Standing, [standing]),
        perception,
        datum,
        new_placed(datum, belief.ahead),
        new_forecast(commands, car),
        new_backups(commands),
    )


@kernel
def judge(
    cycle: FilterCycle, before: DelayLine, line: DelayLine, t: float, gap: float, is_read: bool
) -> bool:
    """Returns whether plans are proposed. That takes data that could be read, and every sensor.

    `before` is the line as the last cycle left it, `gap` seconds ago.
    """
    belief = cycle.belief
    data = cycle.data
    health = cycle.perception.health[0]
    clear_health(health)
    move_on(belief, cycle.perception.observer, before, gap)
    if is_read:
        _sense(belief, cycle.perception, data, line)
    is_sensed = is_read and not lacks_a_sensor(health) and belief.progress[0].has_estimate != 0
    if not is_sensed or line.timing[0].untimed_for:
        belief.progress[0].steady_for = 0.0
    if not is_sensed:
        cycle.outcome.figures[0].age = 0
        return False
    standing = cycle.standing[0]
    ahead = belief.ahead
    standing.intensity = intensity_of(belief)
    standing.is_exact = _is_exact(belief, data.call[0].is_state != 0, standing.has_widths != 0)
    if data.call[0].is_state:
        between = standing.intensity * line.timing[0].step / 4
        place_state(cycle.placed, cycle.datum, data.state, belief.estimate, ahead, between)
    else:
        place_estimate(cycle.placed, cycle.datum, belief.estimate, ahead)
    for k in range(len(ahead.sights)):
        cycle.forecast.unseen.wandering[k] = 0.0 if ahead.sights[k] else standing.intensity
        cycle.forecast.unseen.between[k] = standing.intensity * BRIDGES[ahead.sights[k]]
    look(cycle.forecast, cycle.placed.start, data.others, cycle.placed.roads, line)
    held = 1 if count_seen(ahead) == len(ahead.sights) else standing.blind_hold
    propose(cycle.outcome, cycle.backups, cycle.forecast, data.wanted, t, held)
    return True


@inlined
def _sense(belief: Belief, perception: Perception, data: Data, line: DelayLine) -> None:
    """The sensors have felt the inputs as they were just before the new command acts."""
    call = data.call[0]
    layout = perception.observer.layout
    levers = perception.observer.work.levers
    stride = call.speed * line.timing[0].step
    belief.progress[0].speed = call.speed
    copy_into(belief.vector, layout.rest)
    for k in range(len(layout.others)):
        belief.vector[layout.others[k]] = data.others[k, 0]
    for c in range(len(levers)):
        belief.vector[levers[c].column] = felt(line.actuators[c])
    if call.is_state:
        look_ahead(belief.ahead, belief.tracks, stride, data.roads, data.is_previewed)
        read_state(perception.sensors, data.state, belief.ahead)
    else:
        read_sensors(perception.sensors, data.readings)
    take_readings(belief, perception, call.is_state != 0)
    # The tracks now hold what the front wheels have just met.
    look_ahead(belief.ahead, belief.tracks, stride, data.roads, data.is_previewed)


@inlined
def _is_exact(belief: Belief, is_state: bool, has_widths: bool) -> bool:
    """Whether the start and the road are Gaussian as the proof takes them, if the car is linear.

    A rear wheel's road depends on the front's. The observer takes a width for noise, which it is not, and
    it needs time to forget its first guess.
    """
    level = belief.level[0]
    if len(belief.ahead.sights) > 1 or level_in_use(level) != level.stated:
        return False
    if is_state:
        return count_seen(belief.ahead) == 1
    return belief.progress[0].steady_for >= _SETTLING and not has_widths
