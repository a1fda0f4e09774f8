"""The refusal of inputs that cannot be planned, before any solve."""
