"""A quick simulation of the car, for choices and estimates. Nothing here is proved."""
