"""Where instances come from: the paper's benchmarks, random generators, and its worst cases.

Every instance has a name, such as ``4sp1`` or ``random-8x8-0``, from which it can be loaded or
built again. Read ``catalogue.py`` first.
"""
