"""What the notebooks and their readers use: parameters, the explorer and the HTML report.

These files only present what the rest of the package computes. Read ``notebooks.py`` first.
"""
