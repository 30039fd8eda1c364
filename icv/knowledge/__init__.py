"""Loads the inputs and infers from them, giving a read-only knowledge base.
Start at `base`, then `building`.
"""
