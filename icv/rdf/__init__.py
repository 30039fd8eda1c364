"""RDF terms, namespaces, datatypes and their values, and short names for people to read.
Start at `terms`.
"""
