"""What a model offers (`model`), `cars` assembled from corners and `parts`, their `roads` and `ride`."""
