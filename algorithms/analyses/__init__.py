"""Questions about a plan, each answered by further solves."""
