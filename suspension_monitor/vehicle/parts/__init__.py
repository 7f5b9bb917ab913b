"""The real parts of a corner: dampers, springs and stops, whose force is a table."""
