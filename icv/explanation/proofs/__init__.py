"""Circuits over facts, the premises that support them, and the edits that flip them.
Start at `analysis`, then `grounding`.
"""
