"""Records of the Utility Rate Database: reading them, and what of them a linear model can follow."""
