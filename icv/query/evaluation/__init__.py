"""Evaluates DCQ^not over a store.
Start at `by_sets`, which hands what is not shaped like a tree to `by_bindings`.
"""
