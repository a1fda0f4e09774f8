# The cores of this machine.
name: local

# From here on, docs/generate.py writes this file from the declarations of the keys.
# For the run, or for a whole sweep. If null, all. [cores]
workers: null
# How many jobs of a sweep run at a time, and share the workers. If null, one for each worker.
jobs: null
