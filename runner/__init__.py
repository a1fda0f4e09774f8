"""The command line, the pipeline and everything that it writes."""
