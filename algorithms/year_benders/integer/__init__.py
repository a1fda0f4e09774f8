"""From the master's relaxation to whole units, and to a bound on what they cost."""
