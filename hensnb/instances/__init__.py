"""Where instances come from: the benchmarks, generators and constructions."""
