"""Checks RDF data against OWL axioms read as closed-world integrity constraints.

The names in `__all__` are the public API. Everything below them is internal and may change.
"""

from typing import TYPE_CHECKING

# `completeness`, `explain` and `guard` are also subpackages. They are imported first, so the functions keep the names.
from icv.guard.refusal import WriteRefused  # isort: skip
from icv.api import completeness, explain, guard, render, repair, translate, validate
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

if TYPE_CHECKING:
    from icv.guard.rdflib_store import GuardedStore

__all__ = [
    "Answer",
    "Completeness",
    "ConstraintResult",
    "Endpoint",
    "EndpointError",
    "ExplainedViolation",
    "Explanation",
    "GuardedStore",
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
    "WriteRefused",
    "__version__",
    "completeness",
    "explain",
    "guard",
    "render",
    "repair",
    "translate",
    "validate",
]


def __getattr__(name: str) -> object:
    if name != "GuardedStore":
        raise AttributeError(f"module 'icv' has no attribute {name!r}")
    from icv.guard.rdflib_store import GuardedStore  # rdflib is slow to import

    return GuardedStore
