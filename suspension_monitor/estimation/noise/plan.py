"""What a system's noise needs that does not change from one proof to the next, and its memory for one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._arrays import Floats
from ..arithmetic.records import new_records, records_of
from ..flow.stops import Stop
from ..flow.system import FORCING, LinearSystem, folded
from ..path.plan import beyond_table
from ..signals.formulas import Op, in_order
from ..tube.channels import Channel, Variant
from ..tube.linear_part import new_linear_part, template_of
from ..tube.sources import Description, describe, source_records
from .chance import Barrier, Row
from .covariance import DEGREE, new_piece
from .driver import NoiseMemory, Odds, Road
from .sectors import Watch


class NoisePlan:
    def __init__(
        self, system: LinearSystem, weights: Floats, rate: float, variants: Sequence[Variant]
    ) -> None:
        """`rate` is the system's norm under its `weights`."""
        noise = variants[0].noise
        assert noise is not None
        self.noise = noise
        self._system = system
        cells = describe(system, variants, np.zeros((0, system.size)), {})
        watchers = [[each for each in cell if each.channel.sensed is not None] for cell in cells]
        self._watchers = watchers[0]
        self._sources = source_records(system, [each for cell in watchers for each in cell], [])
        self._sources = self._sources.reshape(len(cells), len(self._watchers))
        columns = [_columns(variant) + own for variant, own in zip(variants, watchers, strict=True)]
        self._template = template_of(system, [(v.terms, c) for v, c in zip(variants, columns, strict=True)])
        pushes = np.abs(self._template.constant.slopes.middle[0, system.size :, : system.size])
        gains = (pushes[: len(noise.directions)] / weights).max(axis=1)
        self._weights = np.r_[weights, 0.5 * max(rate, 1.0) / np.maximum(gains, 1e-100)]

    def is_gaussian(self, rows: Sequence[int]) -> bool:
        """Whether chance.py holds for these rows: the system is linear, and they change only in jumps."""
        terms = [term for term in self._system.linear_terms if term.row in rows and term.column != FORCING]
        signals = in_order([folded(term).signal for term in terms])
        return not self._watchers and not any(each.op in (Op.TIME, Op.LINEAR) for each in signals)

    def memory(self, barriers: Sequence[Mapping[str, Any]]) -> NoiseMemory:
        """For one proof at a time. Each of the `barriers` has the fields of a `Barrier`."""
        noise = self.noise
        count = len(noise.directions)
        size = len(self._weights)
        height = self._system.height
        cells, watchers = self._sources.shape
        groups = 1 if noise.is_joint else count
        roads = [{"intensity": each, "group": k % groups} for k, each in enumerate(noise.intensities)]
        return NoiseMemory(
            odds=records_of(Odds, [{"risk": noise.risk, "factor": 1.0}]),
            roads=records_of(Road, roads),
            barriers=records_of(Barrier, [dict(each) for each in barriers]),
            sources=self._sources,
            watches=new_records(Watch, (cells, watchers)),
            template=self._template,
            linear=new_linear_part(self._system, count + watchers),
            piece=new_piece(self._weights, watchers),
            start=np.zeros((size, size)),
            shapes=np.zeros((cells, groups, size, size)),
            pads=np.zeros((cells, groups, size)),
            last=np.zeros((cells, groups, len(barriers), 2 * size + 1)),
            chances=np.zeros((cells, len(barriers))),
            spent_at=np.zeros(len(barriers)),
            series=np.zeros((groups, DEGREE + 1, size, size)),
            sizes=np.zeros((groups, size, size)),
            drives=np.zeros((groups, size)),
            spreads=np.zeros((groups, height)),
            row=Row(np.zeros(size), np.zeros(size)),
            reach=np.zeros(height),
            widest=np.zeros(height),
        )

    def explain(self, stop: Stop, culprit: int) -> str:
        name = self.noise.source
        if not self._watchers:
            return f"the reach of the {name} grows past the range of double precision. Shorten the span"
        source = self._watchers[culprit]
        if stop == Stop.NOISE_DIVERGED:
            return (
                f"the reach of the {name} feeds on itself in the {source.channel.source}, whose slope "
                f"varies too much within it. State less {name}, or shorten the span"
            )
        past = (
            beyond_table(self._system, source.curve) if source.curve >= 0 else source.channel.past_its_limit
        )
        return f"within the reach of the {name}, {past}"


def _columns(variant: Variant) -> list[Description]:
    assert variant.noise is not None
    return [Description(Channel(variant.noise.source, each, 0.0)) for each in variant.noise.directions]
