"""Linear programs, which know nothing about energy: as sparse arrays, and as terms by time step."""
