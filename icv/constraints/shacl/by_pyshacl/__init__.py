"""Shapes as pySHACL checks them, for `--shacl-engine pyshacl`.
Start at `check`.
"""
