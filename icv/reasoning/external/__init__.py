"""Adapters for other reasoners: HermiT and the owlrl package.
Start at `entailment` for the one and `owlrl_closure` for the other.
"""
