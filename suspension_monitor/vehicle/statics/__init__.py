"""Where a laden car rests, in exact fractions."""
