"""From sensors and previews to a state, its uncertainty, and the road ahead of each wheel."""
