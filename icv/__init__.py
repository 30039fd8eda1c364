"""Checks RDF data against OWL axioms read as closed-world integrity constraints.

The names in `__all__` are the public API. Everything below them is internal and may change.
"""

from icv.api import render, translate, validate
from icv.errors import IcvError, InputError, Location, UsageError
from icv.validation.results import ConstraintResult, Report, Translation, Violation
from icv.version import __version__

__all__ = [
    "ConstraintResult",
    "IcvError",
    "InputError",
    "Location",
    "Report",
    "Translation",
    "UsageError",
    "Violation",
    "__version__",
    "render",
    "translate",
    "validate",
]
