"""MLflow, kept off a run's critical path: `client` sends what there is to log, and `scribe` logs it."""
