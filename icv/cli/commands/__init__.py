"""One module for each command. Each calls the function of its name in `icv.api`.
Start at `validate`.
"""
