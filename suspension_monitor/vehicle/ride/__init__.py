"""Ride metrics: comfort, modes and transmissibility. They describe a car, and prove nothing."""
