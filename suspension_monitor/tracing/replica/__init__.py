"""The private copy of a function that a trace runs on, and the stand-ins that it is given."""
