"""Why an export has no proof. Programs store these numbers, so add only at the end."""

from __future__ import annotations

from ...estimation.flow.stops import Stop
from ...loop.lookahead import UNTIMED
from ...loop.request import FASTEST

REASONS = {
    "NOT_CHECKED": "nothing has been checked yet",
    "NONE": "the proof covers the whole horizon",
    "NOT_INITIALISED": "the monitor is not initialised, or has been moved or copied since. Call init",
    "NULL_ARGUMENT": "a pointer that is needed is NULL, such as the state or a plan",
    "OTHER_HEADER": "the program was compiled with the header of another export. Compile it again",
    "PROCESSOR": "this processor lacks instructions that the library uses. Export it on this machine",
    "ROUNDING_MODE": "the processor is in another rounding mode, or flushes tiny numbers to zero, as "
    "-ffast-math makes it. Switch it back",
    "BAD_CLOCK": "t is not finite, or is so large that the steps cannot be told apart",
    "CLOCK_BACKWARDS": "the clock ran backwards. Reset the monitor before a new drive",
    "BAD_STATE": "the state holds NaN or infinity",
    "BAD_PLAN": "a plan holds NaN or infinity, or an input of the FMU is not connected",
    "BAD_PREDICTION": "the prediction holds NaN or infinity",
    "BAD_LAG": "the state of a lag holds NaN or infinity",
    "OUTSIDE_MAP": "a setting, or the state of its lag, is outside the damper's map",
    "OUTSIDE_SPAN": "the horizon leaves the time for which the scenario's own signals are known. Extend "
    "them and t_span, or plan those inputs",
    "POLE": "one of the scenario's own signals has no finite value within the horizon",
    "OVER_BUDGET": "the proof needs more sub-steps than it may take. Raise max_sub_steps under [loop]",
    "PAST_TABLE": "the motion may pass the end of a damper's, spring's or stop's table. Extend the table",
    "NO_BOUND": "the bound diverges, or the solution grows past all use. Shorten the horizon, or narrow the "
    "uncertainty",
    "STALE": "the FMU's input t is not close to the simulation's time, or its step has the wrong length",
    "INTERNAL": "the proof ended on an internal error. Please report it",
    # Only a guard gives these.
    "BAD_COMMAND": "a command is NaN or infinity",
    "BAD_SPEED": f"the speed is not from 0 to {FASTEST:g} m/s",
    "TOO_OFTEN": "more commands are within the delay than the guard has room for. Call it once a step",
    "NO_SENSOR": "without every sensor, the state is not known well enough to judge a command",
    "NOT_TRIED": "no plan was found that is likely to pass a proof",
    "UNTIMED": UNTIMED,
    "FAULT": "there is a fault in the sensors, or in the timing of their data",
}

# Any other is INTERNAL. NOT_FINITE has a reason for each culprit.
OF_STOP = {
    Stop.FINISHED: "NONE",
    Stop.ROUNDING_MODE: "ROUNDING_MODE",
    Stop.OVER_BUDGET: "OVER_BUDGET",
    Stop.POLE: "POLE",
    Stop.OVERFLOW: "NO_BOUND",
    Stop.NO_FIT: "NO_BOUND",
    Stop.LOST: "NO_BOUND",
    Stop.PAST_TABLE: "PAST_TABLE",
    Stop.TUBE_DIVERGED: "NO_BOUND",
    Stop.TUBE_OVER_BUDGET: "OVER_BUDGET",
    Stop.TUBE_PAST_TABLE: "PAST_TABLE",
    Stop.NOISE_DIVERGED: "NO_BOUND",
    Stop.NOISE_PAST_TABLE: "PAST_TABLE",
    Stop.OUTSIDE_MAP: "OUTSIDE_MAP",
    Stop.CLOCK_TOO_LARGE: "BAD_CLOCK",
    Stop.NOT_COVERED: "OUTSIDE_SPAN",
    Stop.NOT_VETTED: "OUTSIDE_SPAN",
}
