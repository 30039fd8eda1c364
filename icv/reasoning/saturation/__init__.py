"""Derives Datalog rules from what lies beyond OWL 2 RL: existentials, disjunctions and upper limits.
Start at `normalise`, then `completion`.
"""
