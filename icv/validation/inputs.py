"""What a run is given, checked once and held in one place."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from icv.errors import UsageError
from icv.owl.names import listing

if TYPE_CHECKING:
    import rdflib

Source: TypeAlias = "str | os.PathLike[str] | rdflib.Graph"
Sources: TypeAlias = "Source | Iterable[Source] | None"

REASONERS = ("auto", "rl", "owlrl", "rdfs", "none")


def choose(option: str, value: str, allowed: Iterable[str]) -> str:
    if value not in allowed:
        raise UsageError(f"{option} must be {listing(allowed, 'or')}, not {value!r}")
    return value


def _is_source(item: object) -> bool:
    if isinstance(item, str | os.PathLike):
        return True
    if isinstance(item, list | tuple):
        return False
    import rdflib

    return isinstance(item, rdflib.Graph)


def _sources(option: str, given: Any) -> tuple[Source, ...]:
    if given is None:
        return ()
    items = tuple(given) if isinstance(given, Iterable) and not _is_source(given) else (given,)
    for item in items:
        if not _is_source(item):
            raise UsageError(f"{option} takes paths and rdflib graphs, not {type(item).__name__}")
    return items


@dataclass(frozen=True)
class Inputs:
    data: tuple[Source, ...] = ()
    constraints: tuple[Source, ...] = ()
    ontology: tuple[Source, ...] = ()
    reasoner: str = "auto"
    check_domain_range: bool = False

    def __post_init__(self) -> None:
        choose("reasoner", self.reasoner, REASONERS)

    @classmethod
    def of(
        cls, data: Sources = None, constraints: Sources = None, ontology: Sources = None, **options: Any
    ) -> Inputs:
        return cls(
            _sources("data", data),
            _sources("constraints", constraints),
            _sources("ontology", ontology),
            **options,
        )
