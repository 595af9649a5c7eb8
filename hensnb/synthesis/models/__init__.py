"""The models of step 3: a first network, recombination, and loads for a fixed structure."""
