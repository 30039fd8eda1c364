"""The store for large data: numbers in DuckDB's tables, which spill to disk, and formulas printed as SQL.
Start at `store`.
"""
