"""The LPs and MILPs, written in CVXPY."""
