"""A run's tables: orders, years, dispatch, convergence and simulation."""
