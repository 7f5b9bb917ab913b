"""The spot check: a formula held against its function, called with numbers."""
