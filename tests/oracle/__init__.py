"""An independent account of what icv should answer, and random inputs to ask it about.

Nothing here imports icv, so a mistake in the product cannot cancel itself out.

| Module | Job |
|---|---|
| `model` | Terms, expressions and axioms |
| `turtle`, `functional` | Writing them as Turtle and in the functional syntax |
| `roles` | The property hierarchy |
| `values` | Literal values and data ranges |
| `world` | What is known, with equal names merged |
| `evaluate` | The violations of a constraint, straight from the set semantics |
| `closures` | What the RDFS and OWL 2 RL rules make known |
| `hermit`, `Memberships.java` | What OWL 2 DL entails |
| `unchain` | Chains and transitivity as class axioms, for HermiT |
| `answers` | Report entries and query rows in a form that can be compared |
| `seeds`, `random_data`, `random_constraints`, `random_ontologies`, `random_dl` | Seeded generators |
"""
