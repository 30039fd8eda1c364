"""The command line: parse, call, render, exit.
Start at `main`, then `options`.
"""
