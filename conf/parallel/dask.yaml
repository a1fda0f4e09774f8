# The solve's subproblems and the simulation's replications on a Dask cluster. Needs the extra `dask`.
defaults: [local]
name: dask

# From here on, docs/generate.py writes this file from the declarations of the keys.
# A Dask scheduler, such as tcp://head:8786. If null, a cluster on this machine.
address: null
