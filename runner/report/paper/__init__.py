"""The paper's tables in its own layout, with the figures that it prints beside those of a run or a sweep."""
