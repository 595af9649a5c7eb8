"""A network of exchangers, the simulation that checks it, and what an engineer must know of it.

Nothing here knows of the search. Read ``design.py`` first, and then ``simulation.py``.
"""
