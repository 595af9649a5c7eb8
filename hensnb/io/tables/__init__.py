"""From a user's spreadsheet, text table or records to a `Problem`.

Every format first becomes a grid of cells. The reader then finds the header, gives each column a
meaning and a unit, and builds the streams row by row. Read ``assemble.py`` first.
"""
