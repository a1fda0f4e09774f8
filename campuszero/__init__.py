"""What a campus should build, and when, to reach net zero."""
__all__: list[str] = []
