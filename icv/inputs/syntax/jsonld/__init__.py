"""Reads JSON-LD without the network, and without dropping anything in silence.
Start at `reader`.
"""
