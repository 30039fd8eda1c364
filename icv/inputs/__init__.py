"""Turns files, folders, archives, graphs and imports into streams of triples with lines.
Start at `library`, then `documents`.
"""
