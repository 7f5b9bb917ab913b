"""Error bounds for any x' = A(t) x + q(t). Knows nothing of cars."""
