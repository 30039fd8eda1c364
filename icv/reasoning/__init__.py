"""Inference: compiles an ontology for a reasoner, runs it, and bounds what it may have missed.
Start at `compiler`.
"""
