"""From the bands of one stretch to its rows, and into the crossings and extremes so far."""

from __future__ import annotations

from ..._arrays import Floats
from ..arithmetic.arena import Arena, empty, mark, release
from ..arithmetic.jit import chaining
from ..error.spline import Samples
from ..flow.bands import Band
from ..flow.exact_solution import Ends
from .band_ranges import (
    COARSE,
    FINE,
    BandRanges,
    Bands,
    Grid,
    Ranges,
    arena_to_centre,
    fill_ranges,
    new_ranges,
)
from .crossings import Levels, find_crossings
from .peaks import sharpen
from .row_bounds import Rows, accumulate, bound_at_samples, fill_rows, sum_powers


@chaining
def reduce_to_rows(
    arena: Arena,
    rows: Rows,
    bands: Bands,
    spline: Band,
    ends: Ends,
    samples: Samples,
    error_cells: int,
    levels: Levels,
    crossings: Floats,
    extremes: Floats,
) -> int:
    """Fill the rows, whose edges are given, up to the first that is not finite. Returns its index."""
    marked = mark(arena)
    has_tube = len(bands.lines) > 0
    used = len(rows.at_sample)
    signals = extremes.shape[1]
    _, count, substeps = bands.exact.polynomial.shape
    exact = new_ranges(arena, (signals, substeps))
    error = new_ranges(arena, (signals, substeps))
    tube = exact
    if has_tube:
        tube = Ranges(
            empty(arena, (signals, substeps)), empty(arena, (signals, substeps)), exact.dip, exact.peak
        )
    grid = COARSE if has_tube else FINE
    centred = empty(arena, (arena_to_centre(max(count, bands.error.polynomial.shape[1])),))
    fill_ranges(exact, tube, bands.exact, bands.lines, used, grid, centred)
    fill_ranges(error, tube, bands.error, bands.lines[:0], used, Grid(grid.is_fine, error_cells), centred)
    found = BandRanges(exact, error, tube)
    sharpen(levels, used, bands, found)
    sums = empty(arena, (2, signals, substeps))
    sum_powers(sums[0], sums[1], spline.polynomial, 0)
    good = fill_rows(rows.columns, extremes, sums[0], found)
    bound_at_samples(rows, good, extremes, bands.error, ends, samples, sums)
    find_crossings(
        crossings, levels, rows, good, bands, Band(empty(arena, (1, count, 1)), empty(arena, (1, 1)))
    )
    accumulate(extremes, rows.columns, good)
    release(arena, marked)
    return good
