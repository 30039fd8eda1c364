"""Lints: mistakes that no axiom forbids, found in the triples as they were asserted.
Start at `rules`.
"""
