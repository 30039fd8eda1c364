"""Prints DCQ^not as SPARQL, and reads users' SPARQL as DCQ^not.
Start at `printer` for the one and `reading` for the other.
"""
