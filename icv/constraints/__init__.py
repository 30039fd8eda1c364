"""The `Check` protocol, and a front end for each kind of check.
Start at `check`; `literals` is its shortest implementation.
"""
