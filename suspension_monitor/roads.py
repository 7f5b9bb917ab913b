"""The named roads, for the `road` input of a scenario made in Python."""

from .vehicle.roads.named import Bump, Iso8608, Pothole, Profile, Ramp, Sine, Step, Sweep

__all__ = ["Bump", "Iso8608", "Pothole", "Profile", "Ramp", "Sine", "Step", "Sweep"]
