"""The fields of result.json and details.json."""
