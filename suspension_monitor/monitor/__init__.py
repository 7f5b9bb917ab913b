"""Limits, verdicts, the receding horizon and its supervisor."""
