"""A factor that cancels in a quotient of states, as in v / abs(v) on a branch where v is not zero."""

from __future__ import annotations

from ..algebra.forms import NO_STATE, Atom, Form, constant, of_atom, total
from ..algebra.paths import PATH


def cancelled(top: Form, bottom: Form) -> Form | None:
    """top / bottom, if on this path the bottom is straight, is not zero, and is a factor of the top."""
    if not bottom.has_state:
        return None
    bottom = _on_this_path(bottom)
    path = PATH.get()
    if not bottom.is_straight or not any(path.knows_to_exceed(side, False) for side in (bottom, -bottom)):
        return None
    return _without_factor(top, bottom)


def _on_this_path(form: Form) -> Form:
    """With each kink whose side is known replaced by that side."""
    parts = [constant(0)]
    for (column, signal), gain in form.terms.items():
        part = Form({(column, signal): gain})
        if isinstance(column, Atom) and column.kind == "ramp":
            is_on = PATH.get().knows_to_exceed(column.operands[0], False)
            if is_on is not None:
                part = column.operands[0] * Form({(NO_STATE, signal): gain}) if is_on else constant(0)
        parts.append(part)
    return total(parts)


def _without_factor(form: Form, factor: Form) -> Form | None:
    form = _on_this_path(form)
    straight = Form({key: gain for key, gain in form.terms.items() if not isinstance(key[0], Atom)})
    state, lead = next((column, gain) for (column, _), gain in factor.terms.items() if column != NO_STATE)
    quotient = Form(
        {
            (NO_STATE, signal): gain / lead
            for (column, signal), gain in straight.terms.items()
            if column == state
        }
    )
    if (quotient * factor).terms != straight.terms:
        return None
    for (column, signal), gain in form.terms.items():
        if isinstance(column, Atom):
            rest = _atom_without_factor(column, factor)
            if rest is None:
                return None
            quotient += rest * Form({(NO_STATE, signal): gain})
    return quotient


def _atom_without_factor(atom: Atom, factor: Form) -> Form | None:
    if atom.kind == "product":
        for one, other in (atom.operands, atom.operands[::-1]):
            if (rest := _without_factor(one, factor)) is not None:
                return rest * other
    elif atom.kind == "power" and atom.operands[1].offset > 1:
        base, exponent = atom.operands
        if (rest := _without_factor(base, factor)) is not None:
            return rest * of_atom("power", base, exponent - constant(1))
    return None
