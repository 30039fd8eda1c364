"""Checks RDF data against OWL axioms read as closed-world integrity constraints.

The names in `__all__` are the public API. Everything below them is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

# Three functions have the names of subpackages. Those are imported first, so the functions keep the names.
import icv.completeness
import icv.explain
import icv.guard  # noqa: F401
from icv.api import completeness, explain, guard, render, repair, translate, validate
from icv.errors import EndpointError, IcvError, InputError, Location, UsageError
from icv.stores.remote.endpoint import Endpoint
from icv.validation.results import ConstraintResult, Report, Translation, Violation
from icv.version import __version__

if TYPE_CHECKING:
    from icv.completeness.results import Completeness
    from icv.explain.results import (
        Answer,
        ExplainedViolation,
        Explanation,
        Justification,
        Plan,
        Repair,
        RootCause,
    )
    from icv.guard.rdflib_store import GuardedStore
    from icv.guard.refusal import WriteRefused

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

# What only other commands need is imported on first use, so that `validate` starts sooner.
_HOMES = {
    "Completeness": "completeness.results",
    "GuardedStore": "guard.rdflib_store",
    "WriteRefused": "guard.refusal",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'icv' has no attribute {name!r}")
    return getattr(import_module(f"icv.{_HOMES.get(name, 'explain.results')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
