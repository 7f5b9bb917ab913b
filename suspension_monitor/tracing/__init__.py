"""Python functions turned into formulas, by calling them with symbols in place of t and x."""
