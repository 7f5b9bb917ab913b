"""Single stages, called apart from the pipeline."""

import numpy as np

from suspension_monitor.estimation.arithmetic.packs import PACK
from suspension_monitor.estimation.flow.exact_solution import new_tracks, start_track
from suspension_monitor.estimation.ranges.band_ranges import Ranges, arena_to_centre, fill_ranges


def track_from(x0):
    start_track(track := new_tracks((), len(x0)), np.array(x0))
    return track


def ranges_of(band, grid, lines=None):
    """Of the first signal and sub-step, and of its tube. `lines` has a start and an end for each side."""
    out, tube = np.empty((2, len(Ranges._fields), 1, PACK))
    lines = np.zeros((0,) * 4) if lines is None else np.reshape(lines, (2, 2, 1, 1)).repeat(PACK, 3)
    fill_ranges(
        Ranges(*out), Ranges(*tube), band, lines, 1, grid, np.empty(arena_to_centre(band.polynomial.shape[1]))
    )
    return out[:, 0, 0], tube[:2, 0, 0]
