"""A second proof of a lower bound, by SCIP, which takes our own proof as hints and no more."""
