"""From overrides and YAML to a frozen, checked `Config`. Nothing heavy is imported on the way."""
