"""Datalog rules: running them to a fixpoint, merging equal names, and rewriting queries with them.
Start at `rules`, then `materialise`.
"""
