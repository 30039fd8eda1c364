"""Checks RDF data against OWL axioms read as closed-world integrity constraints.

The names in `__all__` are the public API. Everything below them is internal and may change.
"""

# `completeness` and `explain` are also subpackages. `api` imports them first, so the functions keep the names.
from icv.api import completeness, explain, render, repair, translate, validate
from icv.completeness.results import Completeness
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
    "Completeness",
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
    "completeness",
    "explain",
    "render",
    "repair",
    "translate",
    "validate",
]
