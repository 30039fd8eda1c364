"""Gets whole answers from a SPARQL endpoint, or says that it could not.
Start at `client`, then `paging`.
"""
