"""Out-of-sample evaluation of a plan by rolling-horizon dispatch."""
