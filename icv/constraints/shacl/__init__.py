"""SHACL shapes as checks. `compiler` turns them into queries, and `evaluation` runs those with SPARQL and rules.
Start at `check`.
"""
