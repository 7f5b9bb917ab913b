"""Quarter, half and full cars, all assembled from corners."""
