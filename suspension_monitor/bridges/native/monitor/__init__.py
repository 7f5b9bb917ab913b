"""The export of the worst-case monitor, which proves the plans that it is given."""
