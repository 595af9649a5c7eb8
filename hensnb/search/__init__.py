"""The default method, ``auto``: local search lowers the count while proofs raise the bound.

The local search drops a match and swaps others until all the heat flows again. Branch and cut
rules out one count after another. Both run in *workers*, which are threads that share the
*incumbent*, the best network so far, and stop when the bound meets it. Read ``auto.py`` first,
then ``workers.py``.
"""
