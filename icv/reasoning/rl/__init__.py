"""Compiles axioms to the rules of OWL 2 RL and RDFS.
Start at `rules`.
"""
