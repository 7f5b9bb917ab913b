"""Proved error bounds and safety verdicts for simulations of car suspensions."""
