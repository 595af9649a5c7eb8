"""The anytime solver: local search from above, and proofs from below."""
