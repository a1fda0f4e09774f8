"""The operating side of the model: a year's data, its constraints and its dispatch."""
