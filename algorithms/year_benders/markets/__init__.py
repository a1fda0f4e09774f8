"""A block as two markets with one store each, which are cleared exactly in a pass over the steps."""
