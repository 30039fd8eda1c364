"""Checks RDF data against OWL axioms read as closed-world integrity constraints.

The names in `__all__` are the public API. Everything below them is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from icv.api import completeness, explain, guard, render, repair, translate, validate
from icv.constraints.violations import Lint, Violation
from icv.endpoint.http.endpoint import Endpoint
from icv.errors import EndpointError, IcvError, InputError, Location, UsageError
from icv.validation.results import ConstraintResult, Report, Translation
from icv.version import __version__

if TYPE_CHECKING:
    from icv.explanation.results import Answer, ExplainedViolation, Explanation, Justification, RootCause
    from icv.guarding.rdflib_store import GuardedStore
    from icv.guarding.refusal import WriteRefused
    from icv.reasoner_tests.results import Completeness
    from icv.repairs.results import Plan, Repair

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
    "Lint",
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
    "Completeness": "reasoner_tests.results",
    "GuardedStore": "guarding.rdflib_store",
    "Plan": "repairs.results",
    "Repair": "repairs.results",
    "WriteRefused": "guarding.refusal",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'icv' has no attribute {name!r}")
    return getattr(import_module(f"icv.{_HOMES.get(name, 'explanation.results')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
