"""The planning problem: technologies, the scenario tree, the instance and its formulation."""
