"""A plan, and the independent check that it passes before it is reported."""
