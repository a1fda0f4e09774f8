"""Table → time: a moment for each row, in local standard time, on one year of equal steps."""
