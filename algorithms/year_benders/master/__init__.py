"""The master problem: the plan, the storage levels between years, and the cuts that stand for operations."""
