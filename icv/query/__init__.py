"""DCQ^not: the query model, the translation from axioms, and the SPARQL printer."""
