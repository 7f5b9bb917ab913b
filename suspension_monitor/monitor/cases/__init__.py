"""Ranges of parameters, cut into cases above the engine. Each is `proved`, and the tube is their `union`."""
