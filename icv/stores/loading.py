"""One pass over the inputs: facts that are needed go to the store, and the rest is only noted."""

from collections.abc import Callable, Collection, Iterable

from pyoxigraph import Literal, NamedNode

from icv.errors import Location
from icv.owl import vocabulary as v
from icv.owl.datatypes import STRING, canonical, is_ill_typed
from icv.owl.spelling import may_be_syntax
from icv.owl.terms import INTERNAL, Statement, Term, Triple, is_blank
from icv.query.dcq import EVERY_INDIVIDUAL, Relation, relation_of
from icv.stores.documents import Row
from icv.stores.embedded import EmbeddedStore
from icv.stores.ledger import Ledger

BACKGROUND = NamedNode(INTERNAL + "Background")  # the class of individuals that only the ontology names
_BATCH = 20_000
_SCHEMA, _SAME, _KEEP, _DROP = range(4)


class Loader:
    """Fills a store with the `wanted` relations, or with everything if that is None.

    A triple that touches one of the `entities` (classes, properties, headers) is held back until
    `finish` can tell whether it is a fact or an annotation.
    """

    def __init__(
        self,
        wanted: Collection[Relation] | None,
        entities: Collection[NamedNode],
        notes_individuals: bool = False,
    ) -> None:
        self.store = EmbeddedStore()
        self.ledger = Ledger()
        self.schema: list[Statement] = []
        self.same_as: list[Statement] = []
        self.ill_typed: list[Statement] = []
        self.labels: dict[NamedNode, Literal] = {}
        self.blank_triples: list[Triple] = []
        self.datatypes: set[NamedNode] = set()
        self.relations: set[Relation] = set()
        self.data_facts = self.facts = 0
        self._wanted = wanted
        self._entities = entities
        self._held: list[tuple[Statement, bool]] = []
        # The subjects of the data's facts, until one of them is sure to be an individual. Any of the
        # others may yet prove to be a header or a class, which would leave no data at all.
        self._doubtful: set[NamedNode] | None = set()
        self._notes_individuals = notes_individuals or wanted is None
        # Those of the data under True, and those of the ontology under False.
        self.individuals: dict[bool, set[NamedNode]] = {True: set(), False: set()}

    def read(self, name: str, rows: Iterable[Row], *, is_data: bool, sort_out: bool = True) -> None:
        """With `sort_out`, OWL syntax is set aside in `schema`."""
        ledger, base, entities = self.ledger, self.ledger.file_code(name), self._entities
        individuals = self.individuals[is_data] if self._notes_individuals else None
        by_property: dict[NamedNode, int] = {}
        by_class: dict[Term, int] = {}
        batch: list[Triple] = []
        previous, blank_subject, held_subject, count = None, False, False, 0
        for subject, predicate, written, line, subject_line, _ in rows:
            if subject != previous:
                previous, blank_subject, held_subject = subject, is_blank(subject), subject in entities
                ledger.record_subject(subject, base + subject_line)
            typing = predicate == v.TYPE
            action = by_class.get(written) if typing else by_property.get(predicate)
            if action is None:
                action = self._action(predicate, written, sort_out)
                (by_class if typing else by_property)[written if typing else predicate] = action  # type: ignore[index]
            if action == _SCHEMA:
                self.schema.append(Statement(subject, predicate, written, Location(name, line or None)))
                continue
            value, held = written, held_subject
            if isinstance(written, Literal):
                if (datatype := written.datatype) != STRING:
                    self.datatypes.add(datatype)
                    value = canonical(written)
                    if is_ill_typed(written):
                        self.ill_typed.append(
                            Statement(subject, predicate, written, Location(name, line or None))
                        )
                if predicate == v.LABEL:
                    self.note_label(subject, written)
                if blank_subject:
                    self.blank_triples.append((subject, predicate, value))
            else:
                held = held or (not typing and written in entities)
                if blank_subject or (not typing and is_blank(written)):
                    self.blank_triples.append((subject, predicate, value))
            if held:
                self._held.append(
                    (Statement(subject, predicate, written, Location(name, line or None)), is_data)
                )
                continue
            count += 1
            if self._doubtful is not None and is_data:
                self._doubtful.add(subject)
                if typing and not blank_subject:
                    self._doubtful = None
            if individuals is not None:
                individuals.add(subject)
                if not typing and isinstance(value, NamedNode):
                    individuals.add(value)
            if action != _DROP:
                ledger.record((subject, predicate, written), value, base + line)
                if action == _SAME:
                    self.same_as.append(Statement(subject, predicate, written, Location(name, line or None)))
                    continue
                batch.append((subject, predicate, value))
                if len(batch) == _BATCH:
                    self.store.add(batch)
                    batch.clear()
        self.store.add(batch)
        self.facts += count
        self.data_facts += count * is_data

    def add(self, statements: Iterable[Statement], *, is_data: bool) -> None:
        """Loads statements that are known not to be OWL syntax."""
        by_file: dict[str, list[Row]] = {}
        for subject, predicate, value, (file, line) in statements:
            by_file.setdefault(file, []).append((subject, predicate, value, line or 0, line or 0, None))
        for file, rows in by_file.items():
            self.read(file, rows, is_data=is_data, sort_out=False)

    def want(self, wanted: Collection[Relation] | None) -> None:
        """Changes what is kept from now on."""
        self._wanted = wanted

    def mention(self, individuals: Iterable[NamedNode], *, is_data: bool) -> None:
        """Notes individuals that axioms name."""
        self.individuals[is_data].update(individuals)

    def held_same_as(self) -> list[Statement]:
        return [statement for statement, _ in self._held if statement.predicate == v.SAME_AS]

    def finish(self, is_annotation: Callable[[Statement], bool]) -> None:
        """Loads the held triples of entities that are also used as individuals, and marks the individuals."""
        held, entities = self._held, self._entities
        about: dict[Term, list[Statement]] = {}
        for statement, _ in held:
            about.setdefault(statement.subject, []).append(statement)
        pending: list[Term] = [
            s.subject for s, _ in held if s.subject not in entities or not is_annotation(s)
        ]
        individuals: set[Term] = set()
        while pending:
            if (node := pending.pop()) not in individuals:
                individuals.add(node)
                pending += [s.object for s in about.get(node, ()) if s.predicate != v.TYPE]
        self.data_facts -= self._count_below(
            s.object for s, data in held if data and s.subject not in individuals
        )
        self._entities, self._held = (), []
        noted = self.ill_typed, self.blank_triples
        self.ill_typed, self.blank_triples = [], []
        for is_data in (True, False):
            self.add([s for s, data in held if data == is_data and s.subject in individuals], is_data=is_data)
        self.ill_typed, self.blank_triples = noted
        if self._wanted is None:
            self.store.add(
                (node, v.TYPE, v.THING) for node in self.individuals[True] | self.individuals[False]
            )
            self.relations.add(EVERY_INDIVIDUAL)

    def _count_below(self, annotation_values: Iterable[Term]) -> int:
        """The facts that only spell out an annotation, such as the name of a header's author."""
        pending = [node for node in annotation_values if is_blank(node)]
        values: dict[Term, list[Term]] = {}
        for subject, predicate, value in self.blank_triples if pending else ():
            held = subject in self._entities or (predicate != v.TYPE and value in self._entities)
            if is_blank(subject) and not held:
                values.setdefault(subject, []).append(value)
        found = 0
        while pending:
            inner = values.pop(pending.pop(), [])
            found += len(inner)
            pending += inner
        return min(found, self.data_facts)

    def describes(self, node: NamedNode) -> bool:
        """Whether something that was loaded as a fact has this subject."""
        marked = any(node in nodes for nodes in (*self.individuals.values(), self._doubtful or ()))
        return marked or next(self.store.match(node, None, None), None) is not None

    def _action(self, predicate: NamedNode, value: Term, sort_out: bool) -> int:
        if sort_out and may_be_syntax(predicate, value):
            return _SCHEMA
        relation = relation_of(predicate, value)
        self.relations.add(relation)
        if predicate == v.SAME_AS:
            return _SAME
        needed = self._wanted is None or relation in self._wanted
        return _KEEP if needed else _DROP

    def note_label(self, subject: NamedNode, label: Literal) -> None:
        known = self.labels.setdefault(subject, label)
        if known is not label:
            self.labels[subject] = min(known, label, key=_label_order)


def _label_order(label: Literal) -> tuple[bool, str]:
    return (label.language or "en").partition("-")[0] != "en", str(label)
