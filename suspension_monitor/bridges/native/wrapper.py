"""The C around the proof: where each number lies in the block, and the image that the block starts as."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ...estimation.flow.stops import Stop
from ...estimation.pipeline import answer, cycle
from ...estimation.ranges.row_bounds import ERROR_BOUND, ERROR_FLOOR, LOWER, REACHED_HIGH, REACHED_LOW, UPPER
from ...monitor import divergence
from ...monitor.limits import REACHED
from ...monitor.status import STATUSES
from .c_text import filled
from .interface import Interface
from .machine_code import WIDE
from .reasons import OF_STOP, REASONS

_WORDS_A_LINE = 6


def proof_source(interface: Interface, places: Mapping[str, np.ndarray], figures: Mapping[str, float]) -> str:
    """With a constant for each of these `places` in the block, and of these `figures`."""
    frozen, place, upper = interface.frozen, interface.block.place, interface.prefix.upper()
    task, horizon, image = frozen.prover.task, frozen.horizon, interface.block.image()
    found = answer.answer_in(task.answer, frozen.prover.limits)
    places = {
        **places,
        "STOP": found.figures[answer.STOP :],
        "CULPRIT": found.figures[answer.CULPRIT :],
        "STATUS": found.figures[answer.STATUS :],
        "VIOLATION": found.figures[answer.VIOLATION :],
        "TRUSTED": found.figures[answer.TRUSTED :],
        "CROSSINGS": found.crossings,
        "LOWER": found.extremes[LOWER],
        "UPPER": found.extremes[UPPER],
        "ERROR_BOUND": found.extremes[ERROR_BOUND],
        "ERROR_FLOOR": found.extremes[ERROR_FLOOR],
        "REACHED_LOW": found.extremes[REACHED_LOW],
        "REACHED_HIGH": found.extremes[REACHED_HIGH],
    }
    sources = horizon.prepared.tube.sources if horizon.prepared.tube else []
    feeding = divergence.feeding_sources(horizon.prepared, frozen.monitor._thresholds)
    constants = {f"AT_{name}": place(view) for name, view in places.items()} | {
        "BLOCK_WORDS": interface.block.words,
        **figures,
        "PLAN_COUNT": len(frozen.lengths),
        "STOP_NOT_FINITE": Stop.NOT_FINITE.value,
        "CULPRIT_CLOCK": cycle.BAD_CLOCK,
        "CULPRIT_STATE": cycle.BAD_STATE,
        "CULPRIT_PREDICTION": cycle.BAD_PREDICTION,
        "LAG_IS_GIVEN": cycle.IS_GIVEN,
        "LAG_LOWEST": cycle.LOWEST,
        "LAG_HIGHEST": cycle.HIGHEST,
        "NEEDS_LEVEL_3": int(interface.level == WIDE),
        "SOURCES": len(sources),
        "HAS_CURVES": int(bool(horizon.prepared.system.curves)),
        "NOMINAL_WHOLE": divergence.NOMINAL_WHOLE,
        "NOMINAL_ENDED": divergence.NOMINAL_ENDED,
        "TUBE_WHOLE": divergence.TUBE_WHOLE,
        "TUBE_ENDED": divergence.TUBE_ENDED,
        "NOTHING": divergence.NOTHING,
    }
    fields = {"min": "lower", "max": "upper", "max_error": "max_error_bound"}
    values = {
        "constants": "\n".join(f"#define {name} ({value!r})" for name, value in constants.items()),
        "kind": interface.kind,
        "kernels": "\n".join(
            f"int {interface.prefix}_{call.name}(double *block, const uint64_t *table);\n"
            f"static const uint64_t {call.name}_table[] = "
            f"{{\n{_words(interface.block.table(call.arguments))}\n}};"
            for call in frozen.calls
        ),
        "runs": _words(number for first, words in image for number in (first, len(words))),
        "image": _words(word for _, words in image for word in words),
        "limits": "\n".join(_limits(interface, found)),
        "feeding": "".join(f"{int(source in feeding)}, " for source in sources),
        "worst": "\n".join(
            f"    verdict->limits[{k}].worst = verdict->signals[{each.row}].{fields[each.limit]};"
            for k, each in enumerate(frozen.thresholds)
        ),
        "stops": "\n".join(
            f"    case {stop.value}: return {upper}_REASON_{reason};" for stop, reason in OF_STOP.items()
        ),
        "status_texts": _texts(STATUSES),
        "reason_texts": _texts(REASONS.values()),
    }
    return filled("proof.c", interface.prefix, values).rstrip()


def _limits(interface: Interface, found: answer.Answer) -> Iterator[str]:
    place = interface.block.place
    for each, blame in zip(interface.frozen.thresholds, found.blame, strict=True):
        sign = -1 if each.limit == "min" else 1
        bound, reached = (
            place(found.extremes[column, each.row :]) for column in (each.column, REACHED[each.limit])
        )
        yield f"    {{{each.row}, {sign}, {bound}, {reached}, {place(blame)}, {each.value.hex()}}},"


def _words(numbers: Iterable[int]) -> str:
    words = [f"{number:#x}," for number in numbers]
    return "\n".join(" ".join(words[k : k + _WORDS_A_LINE]) for k in range(0, len(words), _WORDS_A_LINE))


def _texts(texts: Iterable[str]) -> str:
    return "\n".join(f'    case {k}: return "{text}";' for k, text in enumerate(texts))
