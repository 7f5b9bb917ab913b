"""Logs of a car or a rig, as loggers save them."""
