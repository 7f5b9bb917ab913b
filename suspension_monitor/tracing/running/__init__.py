"""Calling a function with symbols, and watching what it does with them."""
