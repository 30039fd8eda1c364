"""The gap between what was inferred and what may be entailed, and answers that hold on both sides of it.
Start at `bounds`, then `evaluator`.
"""
