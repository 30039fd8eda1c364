"""DCQ^not, the query model that every front end compiles to and every back end runs.
Start at `dcq`, then `translate`.
"""
