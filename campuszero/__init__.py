"""What a campus should build, and when, to reach net zero."""
