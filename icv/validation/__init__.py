"""Runs the checks and reaches a verdict; the types of the results; baselines.
Start at `validator`.
"""
