"""A car's equations: their linear terms, the curves of real parts, and the channels of uncertainty."""
