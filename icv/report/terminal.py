"""Keeps text from the inputs from acting on a terminal."""

import re

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(line: str) -> str:
    """Spells out control characters and the marks that reorder text."""
    return _CONTROL.sub(lambda match: f"\\u{ord(match[0]):04X}", line)
