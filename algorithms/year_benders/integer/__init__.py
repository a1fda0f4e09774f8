"""From the master's relaxation to an integer solution, and to a lower bound that counts integrality."""
