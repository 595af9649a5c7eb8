"""Step 3 of the sequential method: a network of exchangers, with their order, splits and areas.

A construction gives a first network that is sure to work. The compiled search then improves it,
whole or one window at a time, and `hensnb.core.simulation` checks the result. Read ``design.py``
first.
"""
