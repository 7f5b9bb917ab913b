"""Driving one signal as far towards its limit as the uncertainty admits.

Each round takes the admissible choice that is best for the adjoint's gradient, and moves towards it as far
as helps (the method of Frank and Wolfe). Mixtures of admissible choices are admissible. What it reaches
is a local best, and is not known to be the worst case.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.flow.system import LinearSystem
from ...simulation.input_errors import equations_with
from ...simulation.laws import settled
from ...simulation.scenario import Scenario
from ...vehicle.model import Model, rest_of
from .freedoms import Box, HeldError, SlowError, StartSet, errors_on, parameter_box
from .motion import Adjoint, Motion
from .targets import Target

_ROUNDS, _SHARES = 15, (1.0, 0.5, 0.2, 0.05)
_NUDGE = 1e-4  # of a width, for a difference quotient
_DONE = 1e-3  # a gain, as a share of all gains so far

_Freedom = StartSet | Box | HeldError | SlowError
Choice = Sequence[Floats]  # the start's weights, the parameters, and then the values of each error


class Reach(NamedTuple):
    choice: Choice
    height: float  # the signal times the target's sign
    time: float


class Search:
    def __init__(self, scenario: Scenario, row: int, target: Target) -> None:
        self._scenario, self._row, self._target = scenario, row, target
        self.start = StartSet(scenario)
        self.places, self.parameters = parameter_box(scenario)
        self.errors = errors_on(scenario, target.grid)
        self._freedoms: list[_Freedom] = [self.start, self.parameters, *self.errors]
        self._signals = {name: scenario._felt(name, each) for name, each in scenario._signals.items()}
        self._systems: dict[bytes, LinearSystem] = {}
        self._first, self._aim = target.steps[:-2].searchsorted([target.earliest, target.time]).tolist()

    def reaches(self) -> list[Reach]:
        """All that was reached on the way, the farthest first."""
        nominal = [each.nominal for each in self._freedoms]
        found = list(self._climb(nominal))
        if self.places and found:
            # A resonance may lie on the other side of a range than the first gradient points to.
            opposite = self.parameters.best(self.parameters.nominal - found[-1].choice[1])
            found += self._climb([nominal[0], opposite, *nominal[2:]])
        return sorted(found, key=lambda reach: -reach.height)

    def _climb(self, choice: Choice) -> Iterator[Reach]:
        motion, heights = self._move(choice, None)
        k = self._aim - self._first
        base = height = heights[k]
        if not math.isfinite(height):
            return
        yield self._reach(choice, heights)
        for _ in range(_ROUNDS):
            gradients = self._gradients(choice, motion, self._first + k)
            moves = [f.best(g) - now for f, g, now in zip(self._freedoms, gradients, choice, strict=True)]
            if not sum(map(np.dot, gradients, moves)) > _DONE * (height - base):
                return
            for share in _SHARES:
                tried = [now + share * move for now, move in zip(choice, moves, strict=True)]
                moved, heights = self._move(tried, motion.x)
                if heights.max() > height + _DONE * (height - base):
                    break
            else:
                return
            choice, motion, height, k = tried, moved, heights.max(), int(heights.argmax())
            yield self._reach(choice, heights)

    def _reach(self, choice: Choice, heights: Floats) -> Reach:
        return Reach(choice, float(heights.max()), float(self._target.steps[self._first + heights.argmax()]))

    def _move(self, choice: Choice, guess: Floats | None) -> tuple[Motion, Floats]:
        """The motion, and its heights at the instants that count."""
        target = self._target
        start = target.start
        if start is None:
            point = self._rest(choice[1]) + self.start.point(choice[0])
            start = settled(self._scenario._model, self._scenario.t_span[0], point)
        motion = Motion(self._system(choice), target.steps, start, guess)
        heights = target.sign * motion.values(self._row, self._first)
        return motion, np.where(np.isfinite(heights), heights, -math.inf)

    def _model(self, parameters: Floats) -> Model:
        groups = zip(self.places.values(), parameters.tolist(), strict=True)
        return self._scenario._model.with_parameters(
            {name: value for names, value in groups for name in names}
        )

    def _rest(self, parameters: Floats) -> Floats:
        return rest_of(self._model(parameters))

    def _system(self, choice: Choice) -> LinearSystem:
        """Built once for some parameters. The errors' tables are rewritten on its tape."""
        _, parameters, *values = choice
        if (key := parameters.tobytes()) not in self._systems:
            model = self._model(parameters)
            errors = dict(self._scenario._errors)
            for error in self.errors:
                errors[error.name] = (*errors.get(error.name, ()), error.known)
            terms, curves, *_ = equations_with(errors, model, self._signals)
            self._systems = dict(list(self._systems.items())[-1:])  # each holds a copy of every table
            self._systems[key] = LinearSystem(tuple(model.units), len(model.states), terms, curves=curves)
        system = self._systems[key]
        for error, own in zip(self.errors, values, strict=True):
            if error.table in system.tables:  # an input that acts on nothing has none
                system.tape.tables[1, system.tables[error.table]] = own
        return system

    def _gradients(self, choice: Choice, motion: Motion, k: int) -> list[Floats]:
        adjoint = motion.adjoint(self._row, k)
        by_errors = [self._by_error(adjoint, choice, place) for place in range(len(self.errors))]
        by_parameters = np.zeros(len(self.places))
        by_start = adjoint.by_start * (self._target.start is None)
        _, low, high = self.parameters
        # Inward, as a payload may end at 0, or at the end of a table.
        nudges = _NUDGE * (high - low) * np.where(choice[1] - low < high - choice[1], 1, -1)
        for place, nudge in enumerate(np.diag(nudges)):
            nudged = choice[1] + nudge
            effect = adjoint.effect(self._system([choice[0], nudged, *choice[2:]])).sum()
            by_parameters[place] = (effect + by_start @ (self._rest(nudged) - self._rest(choice[1]))) / nudge[
                place
            ]
        found = [self.start.generators @ by_start, by_parameters, *by_errors]
        return [self._target.sign * np.nan_to_num(each, posinf=0, neginf=0) for each in found]

    def _by_error(self, adjoint: Adjoint, choice: Choice, place: int) -> Floats:
        """An instant feels one even and one odd knot, so two nudges give the gradient at all of them."""
        error, values = self.errors[place], choice[2 + place]
        before = error.table.t.searchsorted(adjoint.times, "right") - 1
        nudge, gradient = _NUDGE * error.size, np.zeros(len(values))
        for parity in (0, 1):
            nudged = list(choice)
            nudged[2 + place] = values + nudge * (np.arange(len(values)) % 2 == parity)
            np.add.at(gradient, before + (before + parity) % 2, adjoint.effect(self._system(nudged)) / nudge)
        return gradient
