# Parameters, metrics and result files go to MLflow.
name: mlflow
uri: ${oc.env:MLFLOW_TRACKING_URI,sqlite:///mlflow.db}  # A database, or a tracking server's address.
experiment: campuszero
