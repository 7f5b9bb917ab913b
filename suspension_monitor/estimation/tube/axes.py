"""The two short axes of a tube's arrays: the ends of a sub-step, and the sides of the nominal solution."""

START, END = range(2)
BELOW, ABOVE = range(2)
