"""Figures of targets, networks, models and studies.

Each function draws on ``ax``, or on new axes if that is None, and returns the axes, so that you
can combine and restyle them. Read ``style.py`` first. ``curves.py`` draws targets, ``networks.py``
matches, and ``designs.py`` a design's profiles and costs. ``grid.py`` draws its grid diagram.
``diagrams.py`` explains the models, and ``results.py`` draws a study.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
