"""What happened on a drive, in a ride engineer's words."""

from __future__ import annotations

from collections.abc import Iterator

from .._format import instant
from .ride import CornerRide, RideRecord, Spells

LIFTS_OFF = "lifts off"
_NEARLY = 0.98  # of a table's end


def _when(spells: Spells) -> str:
    return f"at about t = {spells.first:.3f} s, for about {spells.seconds:.3g} s in all"


def happenings(record: RideRecord) -> Iterator[str]:
    for each in record.corners:
        called = each.corner.called
        for key, spells in each.on_stop.items():
            if spells.seconds:
                yield f"{called(key).capitalize()} is hit {_when(spells)}."
        if each.in_air.seconds and each.corner.parts.lift_off:
            yield f"{called('wheel').capitalize()} lifts off {_when(each.in_air)}."
        elif each.in_air.seconds:
            yield (
                f"{called('tyre').capitalize()} pulls on the road {_when(each.in_air)}: "
                "a real wheel would lift off."
            )


def ride_line(record: RideRecord) -> str:
    ride = record.ride
    figures = (
        f"weighted RMS acceleration {ride.weighted_rms:.3g} m/s^2, RMS dynamic tyre load "
        f"{ride.dynamic_tyre_load_rms:.4g} N, travel used {ride.travel_used:.3g} m"
    )
    return " ".join([f"Ride, estimated: {figures}.", *happenings(record)])


def lift_off_sentence(ride: CornerRide, time: float) -> str:
    """For a limit of no tyre load. A wheel in the air only reaches it, so no crossing is ever confirmed."""
    wheel = ride.corner.called("wheel")
    load = f"{ride.corner.named('tyre_load')} is proved above its min of 0 N only until t = {instant(time)} s"
    if ride.in_air.seconds:
        return f"{wheel} {LIFTS_OFF} {_when(ride.in_air)}; {load}."
    return f"{wheel} may lift off, though it does not in the numerical solution; {load}."


def table_notes(record: RideRecord) -> Iterator[str]:
    """On each damper that goes past the end of its table."""
    for each in record.corners:
        if (table := each.corner.damper) is None:
            continue
        velocity, end = max(
            zip(each.damper_velocity, table.measured, strict=True), key=lambda pair: pair[0] / pair[1]
        )
        reach = (
            f"{each.corner.called('damper')} reaches about {velocity:.3g} m/s, "
            f"and its table ends at {end:.4g} m/s"
        )
        if table.is_extended and velocity / end > 1:
            yield f"damping.extend was used: {reach}. The force past that end was not measured."
        elif not table.is_extended and velocity / end > _NEARLY:
            yield f"damping: {reach}. Measure further, or add extend = true to let its end pieces run on."
