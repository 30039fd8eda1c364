"""One reader for each family of syntaxes. Each has `parse(job, syntax)`, which yields `Placed` quads.
Start at `detect`, which lists them, then `job`.
"""
