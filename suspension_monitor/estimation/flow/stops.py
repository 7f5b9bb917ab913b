"""Why a proof ends. Kernels give a code; Python and the exported library each have words for it."""

from __future__ import annotations

from enum import IntEnum


class Stop(IntEnum):
    GOING = 0
    FINISHED = 1
    ROUNDING_MODE = 2
    OVER_BUDGET = 3
    POLE = 4
    OVERFLOW = 5
    # Along a path
    NO_FIT = 6
    LOST = 7
    PAST_TABLE = 8
    # In a tube
    TUBE_DIVERGED = 9
    TUBE_OVER_BUDGET = 10
    TUBE_PAST_TABLE = 11
    # In a cycle's data
    NOT_FINITE = 12
    OUTSIDE_MAP = 13
    CLOCK_TOO_LARGE = 14
    NOT_COVERED = 15
    NOT_VETTED = 16
    # In the reach of a noise
    NOISE_DIVERGED = 17
    NOISE_PAST_TABLE = 18


class NoProof(Exception):
    """The input is valid, but no bound was found from here on. The message says why."""
