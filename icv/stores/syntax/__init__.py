"""One module per family of syntaxes. Each has `parse(job, syntax)`, which yields `Placed` quads."""
