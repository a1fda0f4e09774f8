# The cores of this machine.
name: local
workers: null  # Cores to use; all if null. The jobs of a sweep share them.
jobs: null  # Jobs of a sweep that run at a time; one for each worker if null.
