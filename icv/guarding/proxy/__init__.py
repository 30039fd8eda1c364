"""The guard as a server in front of a SPARQL endpoint.
Start at `application`, then `writes`.
"""
