"""MLflow, kept off a run's critical path: `client` sends what there is to log, and `worker` logs it."""
