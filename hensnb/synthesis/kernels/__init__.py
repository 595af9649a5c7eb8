"""The compiled search for a network of exchangers.

Simulated annealing changes the structure: which exchangers exist, their order and the splits.
Each candidate gets its best loads and shares from Newton's method before it is judged. Read
``records.py`` first, for the data, and then ``annealing.py``. Only a retrofit uses
``changes.py`` and ``installed.py``.
"""
