"""Fitting a model and its widths to logs, and replaying others. Only the monitor's tubes here are proved."""
