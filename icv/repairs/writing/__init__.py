"""Applies a plan to files or to an endpoint, or writes it as an update.
Start at `apply` for files and `store_update` for endpoints.
"""
