"""Runs checks inside an endpoint: what the store is asked, and what is fetched from it.
Start at `session`.
"""
