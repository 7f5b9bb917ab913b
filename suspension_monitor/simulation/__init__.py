"""A scenario, and the solvers that simulate it."""
