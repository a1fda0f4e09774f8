"""The report's figures. Each function takes stored values and returns a matplotlib figure."""
