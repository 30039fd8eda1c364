"""Translates DCQ^not into SHACL shapes that flag the same focus nodes.
Start at `shapes`.
"""
