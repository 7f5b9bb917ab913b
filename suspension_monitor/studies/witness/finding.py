"""Looking for a witness, proving it, and saying what came of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._format import instant, round_down, round_up, with_unit
from ...files.scenarios import load_scenario
from ...files.storage.atomic import replacing
from ...monitor.limits import REACHED
from ...monitor.result import Result, evaluate
from ...monitor.status import Status
from ...simulation.scenario import Scenario
from ...simulation.simulate import Progress
from .search import Search
from .targets import open_limits, targets, way_gone
from .writing import chosen_document, is_admitted, nominal_document, text_of

MAX_STATES = 200
_MOST_RUNS = 6
# The search's own figures are rough, so a motion this close to a limit gets a proof too.
_NEARLY = -2e-3
_NO_PROOF = "That does not prove that there is none."


@dataclass(frozen=True)
class Witness:
    """What came of a search. The figures are proved if there is a `run`, and else the closest approach."""

    message: str
    signal: str | None = None
    limit: str | None = None
    reached: float | None = None
    time: float | None = None
    file: Path | None = None
    run: Result | None = None  # of the file

    @property
    def document(self) -> dict[str, Any]:
        figures = {key: getattr(self, key) for key in ("signal", "limit", "reached", "time", "message")}
        return {"found": self.run is not None, "file": self.file and str(self.file)} | figures


class _Approach(NamedTuple):
    limit: int  # its place in `result.limits`
    value: float
    time: float
    doubt: str  # why it is no witness


class _UnconfirmedError(Exception):
    """Leaves `replacing` before it replaces anything, and says why."""


def find_witness(result: Result, path: Path, progress: Progress | None = None) -> Witness:
    """Write a witness for the result of a scenario file to `path`, or leave that alone if none is found."""
    try:
        with np.errstate(all="ignore"):
            witness = _find(result, path, progress)
    except InputError as error:  # which must not hide the verdict
        return Witness(f"No witness was written: {error}")
    if witness.run is None and path.exists():
        return replace(witness, message=f"{witness.message} {path} is left as it was.")
    return witness


def _find(result: Result, path: Path, progress: Progress | None) -> Witness:
    scenario = result.scenario
    if scenario._doubts.roughness:
        return Witness(
            "No witness was sought: some random road crosses any limit. Remove the roughness to seek one."
        )
    if result.status in (Status.OK, Status.WARNING):
        return Witness("No witness exists, as no limit can be crossed.")
    confirmed = {check.limit for check in result.limits if check.confirmed}
    if confirmed - {"max_error"} or not open_limits(result) or not scenario._doubts:
        witness = Witness(
            "No witness was found: a search needs uncertainty, and a min or max that may be crossed."
            + (" It takes none with during, or on weighted_acceleration." if scenario._span_limits else "")
        )
    elif len(scenario.x0) > MAX_STATES:
        witness = Witness(f"No witness was found: the search takes at most {MAX_STATES} states.")
    else:
        # A tube that ends early hides what the nominal model does after that.
        nominal = evaluate(scenario.replace(uncertainty={}), None) if result.reason else result
        confirmed |= {check.limit for check in nominal.limits if check.confirmed}
        witness = _search(result, nominal, path, progress)
    if witness.run is None and (confirmed or result.method != "tight"):
        try:
            return _written(result, nominal_document(scenario), path)
        except _UnconfirmedError as error:
            return Witness(f"No witness was found: for the nominal case, {error}") if confirmed else witness
    return witness


def _search(result: Result, nominal: Result, path: Path, progress: Progress | None) -> Witness:
    scenario, chosen, runs = result.scenario, targets(result), 0
    approaches = list(_nominal_approaches(result, nominal))
    for done, target in enumerate(chosen):
        if progress:
            progress("Searching", done / len(chosen))
        check = result.limits[target.limit]
        doubt = _NO_PROOF
        search = Search(scenario, list(result.signals).index(check.signal), target)
        reaches = [(reach, target.sign * reach.height) for reach in search.reaches()]
        crossing = [reach for reach, value in reaches if way_gone(result, target.limit, value) > _NEARLY]
        # The farthest may leave a table before it crosses, where the mildest does not.
        for reach in (crossing[:1] + crossing[1:][-1:])[: _MOST_RUNS - runs]:
            runs += 1
            try:
                admits = partial(is_admitted, search=search, choice=reach.choice)
                return _written(result, chosen_document(scenario, search, reach.choice), path, admits)
            except _UnconfirmedError as error:
                doubt = f"For that case, {error}" if reach is crossing[0] else doubt
        approaches += [_Approach(target.limit, value, reach.time, doubt) for reach, value in reaches[:1]]
    if not approaches:
        return Witness("No witness was found: the search found no motion to follow.")
    limit, value, time, doubt = max(approaches, key=lambda each: way_gone(result, each.limit, each.value))
    check = result.limits[limit]
    message = (
        f"No witness was found: the search took {check.signal} to about "
        f"{with_unit(f'{value:.4g}', check.unit)} at t = {instant(time)} s, against its "
        f"{check.limit} of {with_unit(f'{check.threshold:.12g}', check.unit)}. {doubt}"
    )
    return Witness(message, check.signal, check.limit, value, time)


def _nominal_approaches(result: Result, nominal: Result) -> Iterator[_Approach]:
    """The nominal model is admissible, so the closest approach is no further off than its own."""
    for k in open_limits(result):
        check = result.limits[k]
        value = float(nominal._proof.extremes[REACHED[check.limit], list(result.signals).index(check.signal)])
        if math.isfinite(value):
            nearest = np.argmin(
                np.nan_to_num(np.abs(nominal.trace[check.signal].value - value), nan=math.inf)
            )
            yield _Approach(k, value, float(nominal.trace.t_end[nearest]), _NO_PROOF)


def _written(
    result: Result, document: Mapping[str, Any], path: Path, admits: Callable[[Scenario], bool] | None = None
) -> Witness:
    """The file takes its name only once it has been read back, admitted and run.

    Only what a search has found comes with `admits`: the nominal case needs no such check.
    """
    assert result.scenario._origin is not None
    with replacing(path) as temporary:
        text = text_of(document, result.scenario._origin, path)
        # A file's name may hold bytes that are no text. In the description, that does no harm.
        temporary.write_text(text, encoding="utf-8", errors="replace", newline="\n")
        scenario = load_scenario(temporary)
        if admits and not admits(scenario):
            raise _UnconfirmedError("the rounded figures leave the uncertainty.")
        run = evaluate(scenario, None)
        # The solver's error says nothing of the uncertainty, so a search must cross a physical limit.
        crossed = [c for c in run.warnings if c.confirmed and not (admits and c.limit == "max_error")]
        if not crossed:
            raise _UnconfirmedError(f"the proof confirms no crossing. {run.reason or ''}".rstrip())
    check = min(crossed, key=lambda each: each.limit == "max_error")
    assert check.time is not None
    row = run._proof.thresholds.each[run.limits.index(check)].row
    reached = float(run._proof.extremes[REACHED[check.limit], row])
    subject = f"the error in {check.signal}" if check.limit == "max_error" else check.signal
    subject = f"the RMS of {subject}" if check.limit == "max_rms" else subject
    subject += f", from {check.during[0]:.12g} to {check.during[1]:.12g} s," if check.during else ""
    figure = (round_up if check.limit == "min" else round_down)(reached)
    figure = figure if float(figure) != check.threshold else repr(reached)
    message = (
        f"A witness is in {path}: in {'that admissible' if admits else 'the nominal'} case, {subject} "
        f"is proved to reach {with_unit(figure, check.unit)}, past its {check.limit} of "
        f"{with_unit(f'{check.threshold:.12g}', check.unit)}."
    )
    return Witness(message, check.signal, check.limit, reached, check.time, path, run)
