"""What white noise, such as a rough road's slope, adds to a tube, and the chance of a crossing."""
