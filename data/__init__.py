"""Reading and checking input tables, and making profiles from weather."""
