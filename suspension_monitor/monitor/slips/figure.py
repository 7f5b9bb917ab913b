"""A figure of a scenario, and the sentence that doubts it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..._quantities import in_si
from ..._spec import key_of
from ...vehicle.inputs import Place

# A unit is suggested if it brings the figure within this factor of a typical one, and first if within that.
_NEAR = 15.0
_CLOSE = 7.0
# What a plain number is often meant in, the likeliest first.
_MISTAKEN = {
    "m": ("mm", "cm", "inch"),
    "m/s": ("mm/s", "in/s"),
    "m/s^2": ("mm/s^2",),
    "rad": ("deg",),
    "rad/s": ("deg/s",),
    "s": ("ms",),
    "kg": ("t", "g"),
    "kg m^2": ("t m^2", "kg mm^2"),
    "N": ("kN",),
    "N/m": ("N/mm", "lbf/in"),
    "N s/m": ("kN s/m", "lbf s/in"),
    "N m/rad": ("N m/deg", "kN m/rad", "N mm/rad"),
}


class Slip(NamedTuple):
    place: Place
    remark: str  # follows the key

    @property
    def note(self) -> str:
        return f"{key_of(self.place)} {self.remark}"


class Figure(NamedTuple):
    place: Place
    value: float
    unit: str
    is_peak: bool = False  # of a table or a schedule, and not all that the key holds

    def meant(self, typical: float) -> float:
        """What it comes to in the likeliest unit, or else the typical figure."""
        units = self._likely_units(typical)
        return self._read_in(units[0]) if units else typical

    def doubted(self, effect: str, typical: float) -> Slip:
        """`effect` says what the figure would mean for the car."""
        return self.with_remedy(effect, self.unit_remedy(self._likely_units(typical)))

    def with_remedy(self, effect: str, remedy: str) -> Slip:
        stated = f"{'reaches' if self.is_peak else 'is'} {self.value:.6g} {self.unit}".rstrip()
        return Slip(self.place, f"{stated}, which can hardly be meant: {effect}. {remedy}")

    def unit_remedy(self, units: Sequence[str]) -> str:
        if not units:
            return f"Check its zeros and its unit; a plain number is in {self.unit}."
        others = ", ".join(units[:-1])
        question = f"Is it in {others} or {units[-1]}?" if others else f"Is it in {units[0]}?"
        example = f'"{self.value:.6g} {units[0]}"'
        if self.is_peak:
            return f"{question} Then write each figure like {example}, or put the unit in a file's heading."
        return f"{question} Then write {example}."

    def _likely_units(self, typical: float) -> list[str]:
        ratios = {unit: abs(self._read_in(unit)) / typical for unit in _MISTAKEN.get(self.unit, ())}
        near = [unit for unit, ratio in ratios.items() if 1 / _NEAR <= ratio <= _NEAR]
        return sorted(near, key=lambda unit: not 1 / _CLOSE <= ratios[unit] <= _CLOSE)

    def _read_in(self, unit: str) -> float:
        return self.value * in_si(f"1 {unit}", self.unit)
