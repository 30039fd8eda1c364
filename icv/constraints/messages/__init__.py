"""The plain sentences in which checks say what is wrong.
Start at `wording`, then `sentences`.
"""
