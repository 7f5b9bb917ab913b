"""Stage 1: the model of rounding, and the means to compile kernels that keep to it."""

from . import numba_names  # noqa: F401 (it checks them before any other module here uses one)
