"""Replacements for the functions of Python, numpy and scipy that take plain numbers only."""
