"""The command line: parse, call, render, exit.
Start at `main`, then `options`.
"""

import gc

# Millions of terms stay alive, and a collection visits them all. It is set here so that the imports are spared too.
gc.set_threshold(100_000, 50, 100)
