"""Weather file → a year of weather → what a technology yields in it. Each format has a module."""
