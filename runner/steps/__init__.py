"""The pipeline's long steps, and the cache that spares or resumes them."""
