"""The terminal output and the report of `compare`."""
