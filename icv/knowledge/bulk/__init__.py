"""Loads large data into the columnar store, on all cores, and keeps it in a `--store` folder for the next run.
Start at `loader`.
"""
