"""Bounds on input, set well above real use. Past one, icv stops with an error that names it."""

EXPRESSION_DEPTH = 100
EXPRESSION_SIZE = 200_000  # parts of one axiom, counting a shared part each time it is used
LIST_LENGTH = 100_000
CARDINALITY = 1_000_000_000
