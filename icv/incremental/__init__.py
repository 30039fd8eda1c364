"""What a change does to the inferred facts and to the violations, without starting again.
Start at `overlay`, then `maintenance` and `impact`.
"""
