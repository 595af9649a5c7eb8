"""Studies: a grid of instances, methods and seeds, run in parallel and stored run by run."""
