"""numpy's functions and indexing, given their meaning for symbols."""
