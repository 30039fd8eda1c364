"""OWL 2: terms, datatypes, axioms, their RDF mapping and their Manchester syntax."""
