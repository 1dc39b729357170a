"""Running many trials: the tasks, the choice of engine, workers and the cluster."""
