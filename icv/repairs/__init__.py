"""Finds and proves the changes that end violations (Tao 2012, section 6.2).
Start at `repairer`, then `planner`.
"""
