"""What a run takes of the machine: memory, cores, signals and a folder."""
