"""The heuristics of Letsios, Kouyialis and Misener (2018), as printed and with no polishing.

There is a file for each idea of the paper: one temperature interval (Section 4), relaxation
rounding (Section 6), water filling (Section 7) and greedy packing (Section 8). Each method takes
an `Instance` and returns a `Solution`. Read ``single_interval.py`` first.
"""
