"""Tests whether a reasoner finds everything that an ontology entails, whatever the data.
Start at `measure`.
"""
