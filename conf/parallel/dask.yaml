# The simulation's replications on a Dask cluster. Needs the extra `dask`.
defaults: [local]
name: dask
address: null  # A scheduler, such as tcp://head:8786; a cluster on this machine if null.
