"""The heuristics of Letsios, Kouyialis and Misener (2018), as printed and with no polishing."""
