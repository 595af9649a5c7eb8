"""Reading stream tables, and writing tables and solutions.

A file's kind is told from its content. A reader refuses what it cannot be sure of, and a writer
replaces a file whole or not at all. Read ``reading.py`` first.
"""
