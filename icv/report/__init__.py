"""One renderer for each format.
Start at `formats`, which lists them, then `outline`, which they share.
"""
