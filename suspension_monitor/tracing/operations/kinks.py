"""max(form, 0) of a form in the states, in one normal form: a sum of ramps of one straight combination."""

from __future__ import annotations

from fractions import Fraction

from ...estimation.signals.formulas import ONE
from ..algebra import pieces
from ..algebra.forms import Atom, Form, constant, of_atom, total
from ..algebra.pieces import Pieces

_NIL, _UNITY = Fraction(0), Fraction(1)


def ramp(form: Form) -> Form:
    found = _as_pieces(form)
    if found is None:
        scale, unit = form.normalised
        kink = of_atom("ramp", unit)
        return (kink if scale > 0 else kink - unit).scaled(abs(scale))
    base, shape = found
    return of_pieces(base, pieces.masked(shape, pieces.positive(shape, False)))


def of_pieces(base: Form, shape: Pieces) -> Form:
    """Pieces that join, as a function of `base`."""
    (offset, slope), turns = shape.lines[0], zip(shape.cuts, shape.lines, shape.lines[1:], strict=False)
    kinks = (of_atom("ramp", base - constant(cut)).scaled(new[1] - old[1]) for cut, old, new in turns)
    return total([constant(offset), base.scaled(slope), *kinks])


def _as_pieces(form: Form) -> tuple[Form, Pieces] | None:
    """The one straight combination that the form is a piecewise straight function of, and that function."""
    kinks = {key: c for key, c in form.terms.items() if isinstance(key[0], Atom)}
    rest = Form({key: c for key, c in form.terms.items() if key not in kinks}) - constant(form.offset)
    slope, base = rest.normalised
    shape = pieces.straight(form.offset, slope)
    for (atom, signal), gain in kinks.items():
        assert isinstance(atom, Atom)
        if atom.kind != "ramp" or signal is not ONE or not atom.operands[0].is_straight:
            return None
        offset = atom.operands[0].offset
        own = atom.operands[0] - constant(offset)
        if base.terms and base.key != own.key:
            return None
        base, kink = own, Pieces((-offset,), ((_NIL, _NIL), (gain * offset, gain)))
        shape = pieces.summed(shape, kink)
    return (base, shape) if base.is_straight else None
