"""Says why a violation holds, or why an individual passes (Tao 2012, section 6.1).
Start at `explainer`.
"""
