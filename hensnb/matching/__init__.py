"""Step 2 of the sequential method: choose the matches, by any method.

`solve` is the one door to the exact `hensnb.models`, the paper's `hensnb.heuristics` and our
`hensnb.search`. It checks the settings, keeps the clock, and verifies what a user's own method
returns. The other files call it repeatedly: for each subnetwork, for alternatives, and for each
ΔTmin. Read ``solve.py`` first.
"""
