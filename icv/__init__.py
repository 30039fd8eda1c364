"""Checks RDF data against OWL axioms read as closed-world integrity constraints.

The names in `__all__` are the public API. Everything below them is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from icv.version import __version__

if TYPE_CHECKING:
    from icv.api import completeness, explain, guard, render, repair, translate, validate
    from icv.constraints.violations import Lint, Violation
    from icv.endpoint.http.endpoint import Endpoint
    from icv.errors import EndpointError, IcvError, InputError, Location, UsageError
    from icv.explanation.results import Answer, ExplainedViolation, Explanation, Justification, RootCause
    from icv.guarding.rdflib_store import GuardedStore
    from icv.guarding.refusal import WriteRefused
    from icv.reasoner_tests.results import Completeness
    from icv.repairs.results import Plan, Repair
    from icv.validation.results import ConstraintResult, Report, Translation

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

# Each is imported on first use, so that a command pays only for what it needs.
_HOMES = {
    "api": ("completeness", "explain", "guard", "render", "repair", "translate", "validate"),
    "constraints.violations": ("Lint", "Violation"),
    "endpoint.http.endpoint": ("Endpoint",),
    "errors": ("EndpointError", "IcvError", "InputError", "Location", "UsageError"),
    "explanation.results": ("Answer", "ExplainedViolation", "Explanation", "Justification", "RootCause"),
    "guarding.rdflib_store": ("GuardedStore",),
    "guarding.refusal": ("WriteRefused",),
    "reasoner_tests.results": ("Completeness",),
    "repairs.results": ("Plan", "Repair"),
    "validation.results": ("ConstraintResult", "Report", "Translation"),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(f"icv.{home}"), name))
    raise AttributeError(f"module 'icv' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
