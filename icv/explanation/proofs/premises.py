"""The asserted facts and axioms that proofs rest on, each under a number."""

from typing import NamedTuple

from icv.owl.axioms import Axiom
from icv.rdf.terms import Statement, Triple

Premise = int


class Assertion(NamedTuple):
    """A fact, which is one statement, or an axiom with its statements."""

    statements: tuple[Statement, ...]
    axiom: Axiom | None = None

    @property
    def triple(self) -> Triple:
        return self.statements[0].triple


class Premises:
    def __init__(self) -> None:
        self._numbers: dict[Triple, Premise] = {}
        self._assertions: list[Assertion] = []

    def number(self, statements: tuple[Statement, ...], axiom: Axiom | None = None) -> Premise:
        premise = self._numbers.setdefault(statements[0].triple, len(self._assertions))
        if premise == len(self._assertions):
            self._assertions.append(Assertion(statements, axiom))
        return premise

    def __getitem__(self, premise: Premise) -> Assertion:
        return self._assertions[premise]
