"""Writes constraints out as SPARQL, DCQ^not or SHACL, for reading or for running elsewhere.
Start at `queries`.
"""
