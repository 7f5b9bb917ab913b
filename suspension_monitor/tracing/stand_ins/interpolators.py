"""scipy's interpolators of one variable, read as the polynomials that their stored numbers define."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..algebra.context import once
from ..algebra.forms import Form, constant
from ..operations import functions, splines
from ..operations.lookup import interpolate
from ..operations.routines import each
from ..operations.splines import Polynomial, Spline
from ..refusals import untraceable
from ..symbols.values import has_symbols, numbers_of
from ..symbols.wrapping import as_forms, dressed

Reading = Callable[[Form], Form]
_FITPACK_ENDS = {"extrapolate": 0, "zeros": 1, "raise": 2, "const": 3}


class Interpolator:
    """Stands in for one of scipy's. With numbers it is that one."""

    def __init__(self, real: Any, read: Callable[..., np.ndarray]) -> None:
        self._real, self._read = real, read

    def __call__(self, x: Any, *options: Any, **named: Any) -> Any:
        if not has_symbols(x):
            return self._real(numbers_of(x), *options, **named)
        meaning = ("interpolator", self._real, options, *named.items())
        readings = once(meaning, lambda: self._read(self._real, *options, **named))
        forms = as_forms(x)
        if forms.ndim and readings.ndim and getattr(self._real, "axis", 0):
            raise untraceable(
                "it reads an interpolator along a later axis at several points. Take one at a time"
            )
        found = each(
            lambda form, read: read(form), forms.reshape(forms.shape + (1,) * readings.ndim), readings
        )
        return dressed(found, np.ones(found.shape)[()])

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._real, name)
        if name in ("derivative", "antiderivative"):
            return lambda *order, **named: once(
                (name, self._real, order, *named.items()), lambda: standing_in(found(*order, **named))
            )
        return found


def standing_in(given: Any) -> Any:
    """A user's subclass does not count, as it may evaluate anything."""
    if type(given).__module__.startswith("scipy.interpolate"):
        for kind in type(given).__mro__:
            if kind.__name__ in _READERS:
                return Interpolator(given, _READERS[kind.__name__])
    return given


def splev(x: Any, tck: Any, der: int = 0, ext: int = 0) -> Any:
    if isinstance(tck, Interpolator):
        return tck(x, der)
    found = each(_fitpack(tck, der, ext), as_forms(x))
    return dressed(found, np.ones(found.shape)[()])


def _listed(given: Any) -> list[float]:
    numbers = np.asarray(numbers_of(given))
    if numbers.dtype.kind not in "biuf" or not np.isfinite(numbers).all():
        raise untraceable(
            "an interpolator in it holds something other than finite real numbers. Clean its data"
        )
    return numbers.astype(np.float64).tolist()


def _columns(shape: tuple[int, ...], reading: Callable[[tuple[int, ...]], Reading]) -> np.ndarray:
    readings = np.empty(shape, object)
    for place in np.ndindex(shape):
        readings[place] = reading(place)
    return readings


def _past_the_ends(spline: Spline, nu: int, extrapolate: Any) -> Reading:
    spline = spline.derivative(nu)
    if extrapolate == "periodic":
        start, period = constant(spline.knots[0]), constant(spline.knots[-1] - spline.knots[0])
        return lambda u: splines.evaluated(spline, start + functions.remainder(u - start, period))
    return partial(splines.evaluated, spline if extrapolate else spline.with_ends(None, None))


def _power_basis(real: Any, nu: int = 0, extrapolate: Any = None) -> np.ndarray:
    knots = _listed(real.x)
    if knots[0] > knots[-1]:
        raise untraceable("a PPoly in it has falling knots. Give them in rising order")

    def reading(place: tuple[int, ...]) -> Reading:
        rows = _listed(real.c[(slice(None, None, -1), slice(None), *place)].T)
        spline = splines.extended(knots, lambda k: [*map(Fraction, rows[k])])  # type: ignore[call-overload]
        return _past_the_ends(spline, nu, real.extrapolate if extrapolate is None else extrapolate)

    return _columns(real.c.shape[2:], reading)


def _basis(real: Any, place: tuple[int, ...]) -> Spline:
    return splines.of_basis(_listed(real.t), _listed(real.c[(slice(None), *place)]), int(real.k))


def _b_spline(real: Any, nu: int = 0, extrapolate: Any = None) -> np.ndarray:
    ends = real.extrapolate if extrapolate is None else extrapolate
    return _columns(real.c.shape[1:], lambda place: _past_the_ends(_basis(real, place), nu, ends))


def _fitpack(tck: Any, nu: int, ext: Any) -> Reading:
    t, c, degree = tck
    spline = splines.of_basis(_listed(t), _listed(c), int(degree)).derivative(nu)
    ext = _FITPACK_ENDS.get(ext, ext)
    if ext in (1, 2):
        spline = spline.with_ends(*[[Fraction(0)] if ext == 1 else None] * 2)._replace(raises=True)
    elif ext == 3 and not nu:  # for a derivative, FITPACK runs on instead
        spline = spline.with_ends(*spline.end_values())
    return partial(splines.evaluated, spline)


def _univariate(real: Any, nu: int = 0, ext: Any = None) -> np.ndarray:
    return _columns((), lambda _: _fitpack(real._eval_args, nu, real.ext if ext is None else ext))


def _interp1d(real: Any) -> np.ndarray:
    table = np.moveaxis(real.y, real.axis, 0)
    knots, shape = _listed(real.x), table.shape[1:]

    def reading(place: tuple[int, ...]) -> Reading:
        values = _listed(table[(slice(None), *place)])
        fills = [_fill(real, end, shape, place) for end in ("below", "above")]
        if real._kind == "spline":
            spline = _basis(real._spline, (int(np.ravel_multi_index(place, shape)) if shape else 0,))
        elif real._kind == "linear":
            spline = splines.straight_between(knots, values)
        else:
            spline = _held(real._kind, knots, values)
        spline = (
            spline if real._extrapolate else spline.with_ends(*fills)._replace(raises=bool(real.bounds_error))
        )
        if real._kind != "linear":
            return partial(splines.evaluated, spline)

        def read(u: Form) -> Form:
            """Within its knots it is np.interp, which is quick for a long table."""
            is_inside = splines.stays_inside(spline, u)
            return interpolate(u, knots, values, None, None) if is_inside else splines.evaluated(spline, u)

        return read

    return _columns(shape, reading)


def _fill(real: Any, end: str, shape: tuple[int, ...], place: tuple[int, ...]) -> Polynomial | None:
    if real.bounds_error or real._extrapolate:
        return None
    value = float(np.broadcast_to(getattr(real, f"_fill_value_{end}"), shape or (1,))[place or 0])
    return [Fraction(value)] if math.isfinite(value) else None


def _held(kind: str, knots: list[float], values: list[float]) -> Spline:
    if kind == "previous":
        levels = [values[0], *values]
    elif kind == "next":
        levels = [*values, values[-1]]
    else:
        halves = [a / 2 + b / 2 for a, b in pairwise(knots)]
        knots, levels = [knots[0], *halves, knots[-1]], [values[0], *values, values[-1]]
    return Spline(knots, lambda k: [Fraction(levels[k])], "left" if kind in ("next", "nearest") else "right")


_READERS: dict[str, Callable[..., np.ndarray]] = {
    "interp1d": _interp1d,
    "PPoly": _power_basis,
    "BSpline": _b_spline,
    "UnivariateSpline": _univariate,
}
