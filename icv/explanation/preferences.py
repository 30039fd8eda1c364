"""What a repair may change, and which changes are better."""

from collections.abc import Collection
from functools import cached_property

from icv.explanation.proofs.options import Edit, Option, Policy
from icv.explanation.proofs.premises import Premise
from icv.explanation.sandbox import Sandbox
from icv.incremental.edits import ADDED, is_placeholder
from icv.owl import axioms as a
from icv.rdf.terms import Term, Triple
from icv.rdf.vocabulary import SAME_AS, THING, TYPE

PREFERENCES = ("add", "delete")
Cost = tuple[int, ...]


class Preferences:
    def __init__(
        self,
        sandbox: Sandbox,
        prefer: str | None = None,
        protect: Collection[Term] = (),
        change_ontology: bool = False,
    ) -> None:
        self._sandbox = sandbox
        self._prefer = prefer
        self._protect = frozenset(protect)
        self._change_ontology = change_ontology
        self._costs: dict[Edit, Cost] = {}

    def policy(self, most: int, placeholders: str = "always") -> Policy:
        return Policy(self.may_delete, self.may_insert, self.cost, most, placeholders)

    @cached_property
    def _in_ontology(self) -> set[Triple]:
        sources = self._sandbox.knowledge.sources
        own = (document for document in sources.ontology if sources.data and document not in sources.data)
        return {statement.triple for document in own for statement in document.statements()}

    @cached_property
    def _in_constraints(self) -> set[Triple]:
        """The part of a split axiom that is inferred with cannot go without the part that is checked."""
        schema = self._sandbox.knowledge.schema
        return {stated.statements[0].triple for stated in schema.checked} if schema.is_split else set()

    def changes_ontology(self, edit: Edit) -> bool:
        if not isinstance(edit, int):
            return False
        assertion = self._sandbox.premises[edit]
        about_individuals = a.ClassAssertion | a.NegativePropertyAssertion | a.DifferentIndividuals | None
        return assertion.triple in self._in_ontology or not isinstance(assertion.axiom, about_individuals)

    def may_delete(self, premise: Premise) -> bool:
        assertion = self._sandbox.premises[premise]
        if assertion.statements[0].location.file == ADDED or assertion.triple in self._in_constraints:
            return False
        if any(term in self._protect for statement in assertion.statements for term in statement.triple):
            return False
        return self._change_ontology or not self.changes_ontology(premise)

    def may_insert(self, triple: Triple) -> bool:
        return triple[1:] != (TYPE, THING) and (triple[1] != SAME_AS or self._protect.isdisjoint(triple))

    def edit_cost(self, edit: Edit) -> Cost:
        """In order: against the preference; size; loses data; is drastic; needs input.

        Saying that two individuals are one loses the difference between them. Deleting a type is more
        drastic than deleting a value, since it takes the individual out of reach of other constraints.
        """
        if edit not in self._costs:
            deletes = isinstance(edit, int)
            merges = not isinstance(edit, int) and edit[1] == SAME_AS
            invents = not isinstance(edit, int) and any(map(is_placeholder, edit))
            untypes = isinstance(edit, int) and self._sandbox.premises[edit].triple[1] == TYPE
            drastic = 2 * (merges or self.changes_ontology(edit)) or untypes
            against = self._prefer == ("add" if deletes else "delete")
            self._costs[edit] = against, 1, deletes or merges, drastic, invents
        return self._costs[edit]

    def cost(self, option: Option) -> Cost:
        return tuple(map(sum, zip(*map(self.edit_cost, option), strict=True)))
