"""Reads OWL/XML, functional and Manchester syntax into trees, and maps those to triples.
Start at `reader`.
"""
