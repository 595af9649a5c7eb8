"""Start from the network that a plant has: read it, audit it, edit it, rate it and retrofit it.

Each result is a `Design` or rests on one, so `hensnb.synthesis.simulation` checks it.

===================  =======================================================================
``networks.py``      What the functions below accept as a network
``reading.py``       A table of exchangers as a design, with ``ordering.py`` and ``streams.py``
``audit.py``         Where the energy is lost
``energy.py``        Yearly prices, energy and CO₂
``edits.py``         Loops, and edits by hand; ``rebalancing.py`` finds the other loads
``rating.py``        Other conditions at fixed areas, with ``cases.py`` and ``operation.py``
``retrofit.py``      The best few changes
===================  =======================================================================
"""
