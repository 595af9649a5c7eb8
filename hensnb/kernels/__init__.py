"""Compiled inner loops. Tests hold each one equal to its CVXPY model."""
