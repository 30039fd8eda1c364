"""OWL 2 axioms: reading them from RDF, writing them back, and showing them in Manchester syntax.
Start at `axioms`, then `read_axioms`.
"""
