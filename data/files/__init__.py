"""File → sheets of text cells. `book` tells the formats apart, and each has a module."""
