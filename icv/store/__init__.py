"""Where facts are held, with the line and the spelling of each.
Start at `protocol`; `memory` and `columnar` implement it.
"""
