"""What a run prints: its log, the check of its inputs and its closing summary."""
