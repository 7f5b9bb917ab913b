"""A model's energy, laid out for the kernels of energy_cap.py."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..._arrays import Floats
from ..arithmetic.records import new_records, records_of
from ..arithmetic.rounding import up
from ..flow.system import LinearSystem
from .columns import new_columns
from .energy_cap import EnergyCap, Errors, Level, LinkState, StoreState, SupplyState
from .energy_model import Base, Energy, Link, Supply
from .potentials import Piece, lowest_point, pieces_of
from .sources import Description, Role

_NO_ENERGY = Energy([], [], [])


def new_energy_cap(system: LinearSystem, energy: Energy | None, sources: Sequence[Description]) -> EnergyCap:
    """One without stores, unless the energy is convex, and answers for every channel."""
    if energy is None or not _is_usable(energy, sources):
        energy = _NO_ENERGY
    pieces: list[dict[str, float]] = []
    stores = []
    for store in energy.stores:
        state = {
            "row": -1 if store.row is None else store.row,
            "less": -1 if store.less is None else store.less,
            "is_counted": store.is_counted,
            "stiffness": up(float(max(store.strongest.slopes))),
        }
        for name, force in (("weakest", store.weakest), ("strongest", store.strongest)):
            bottom = lowest_point(force)
            assert bottom is not None
            for side, sign in (("down", -1), ("up", 1)):
                state[f"{name}_{side}"] = len(pieces)
                pieces += pieces_of(force, bottom, sign)
        stores.append(state | _base(system, store.base))
    uncertain = {each.channel.source for each in sources}
    supplies = [
        each
        for each in energy.supplies
        if each.gain and (each.signal.literal != 0 or each.source in uncertain)
    ]
    bases = [store.base.source if store.base else "" for store in energy.stores]
    errors = Errors(
        _counted(bases, sources, {Role.PLAIN}),
        _counted(bases, sources, {Role.LEVEL}),
        _counted(bases, sources, {Role.CHANGE}),
        _counted([supply.source for supply in supplies], sources, {Role.PLAIN, Role.LEVEL}),
    )
    return EnergyCap(
        records_of(StoreState, stores),
        records_of(Piece, pieces),
        records_of(SupplyState, [_supply(system, supply) for supply in supplies]),
        records_of(LinkState, [_link(link) for link in energy.links]),
        errors,
        new_records(Level, 1),
        new_columns(2, 2, system.height),
    )


def _is_usable(energy: Energy, sources: Sequence[Description]) -> bool:
    known = {store.base.source for store in energy.stores if store.base}
    known |= {supply.source for supply in energy.supplies}
    channels = [each.channel for each in sources[1:] if each.curve < 0]
    forces = [force for store in energy.stores for force in (store.weakest, store.strongest)]
    is_convex = all(lowest_point(force) is not None for force in forces)
    return is_convex and all(each.source in known | {energy.parameters} for each in channels)


def _counted(names: Sequence[str], sources: Sequence[Description], roles: set[Role]) -> Floats:
    counted = [[each.channel.source == name and each.role in roles for each in sources] for name in names]
    return np.array(counted, float).reshape(len(names), len(sources))


def _base(system: LinearSystem, base: Base | None) -> dict[str, float]:
    if base is None:
        return {"signal": -1}
    return {
        "signal": system.signals[base.signal],
        "slope": system.signals[base.slope] if base.damping else 0,
        "damping": base.damping,
        "mass": base.mass,
    }


def _supply(system: LinearSystem, supply: Supply) -> dict[str, float]:
    """A number stands as a multiple of the signal 1. The gain's rounding is paid where it is used."""
    literal = supply.signal.literal
    return {
        "signal": system.signals[supply.signal] if literal is None else 0,
        "gain": float(supply.gain * (1 if literal is None else Fraction(literal))),
        "error_gain": abs(float(supply.gain)),
        "store": supply.store,
        "exponent": supply.exponent,
    }


def _link(link: Link) -> dict[str, float]:
    (first, first_gain), (second, second_gain) = [*link.others, (0, Fraction(0))][:2]
    return {
        "row": link.row,
        "first": first,
        "second": second,
        "first_gain": float(first_gain),
        "second_gain": float(second_gain),
        "store": link.store,
        **{name: float(getattr(link, name)) for name in ("constant", "by_value", "by_error", "by_rate")},
    }
