"""Checks RDF data against OWL axioms read as closed-world integrity constraints.

The names in `__all__` are the public API. Everything below them is internal and may change.
"""

# `explain` is also a subpackage. `api` imports it first, so the function is what keeps the name.
from icv.api import explain, render, repair, translate, validate
from icv.errors import EndpointError, IcvError, InputError, Location, UsageError
from icv.explain.results import (
    Answer,
    ExplainedViolation,
    Explanation,
    Justification,
    Plan,
    Repair,
    RootCause,
)
from icv.stores.remote.endpoint import Endpoint
from icv.validation.results import ConstraintResult, Report, Translation, Violation
from icv.version import __version__

__all__ = [
    "Answer",
    "ConstraintResult",
    "Endpoint",
    "EndpointError",
    "ExplainedViolation",
    "Explanation",
    "IcvError",
    "InputError",
    "Justification",
    "Location",
    "Plan",
    "Repair",
    "Report",
    "RootCause",
    "Translation",
    "UsageError",
    "Violation",
    "__version__",
    "explain",
    "render",
    "repair",
    "translate",
    "validate",
]
