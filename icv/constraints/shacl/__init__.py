"""SHACL shapes as checks.
Start at `check`.
"""
