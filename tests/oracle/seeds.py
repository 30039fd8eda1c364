"""How many random cases to run. `ICV_SEEDS=20 pytest` runs twenty times as many."""

import os


def seeds(count):
    return range(count * int(os.environ.get("ICV_SEEDS", "1")))
