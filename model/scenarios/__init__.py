"""What is uncertain: technology and outlooks, which branch the scenario tree, and demand and weather."""
