# Parameters, metrics and result files go to MLflow.
name: mlflow

# From here on, docs/generate.py writes this file from the declarations of the keys.
# A database's URI, the path of a .db file, or a tracking server's address.
uri: ${oc.env:MLFLOW_TRACKING_URI,sqlite:///mlflow.db}
# The MLflow experiment.
experiment: campuszero
# Tags of the run, by name. A sweep's own run gets those that all its jobs share.
tags: {}
