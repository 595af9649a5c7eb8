"""The LPs and MILPs, written in CVXPY, with one named constraint for each of the paper's equations.

The models share their heat balances, which ``flows.py`` builds over only those variables that can
be positive. ``exact.py`` turns the MILPs into methods, and ``solver.py`` is the one place that
calls a solver. Read ``matches.py`` first.
"""
