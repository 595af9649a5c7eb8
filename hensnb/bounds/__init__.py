"""Lower bounds on the number of matches that need no solver.

Each connected part of a network must balance its own heat, and each stream needs enough partners
to take or give all of its heat. Counting those parts and partners gives bounds. Read
``proof.py`` first, which says what any bound must allow for, and then ``blocks.py``.
"""
