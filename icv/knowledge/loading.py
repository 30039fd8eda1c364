"""One pass over the inputs: facts that are needed go to the store, and the rest is only noted."""

from collections.abc import Callable, Collection, Iterable, MutableMapping
from itertools import repeat

from pyoxigraph import Literal, NamedNode

from icv.closure import closure
from icv.errors import Location
from icv.inputs.documents import Document, Row
from icv.inputs.syntax.job import Unwanted
from icv.query.dcq import EVERY_INDIVIDUAL, Relation, relation_of
from icv.rdf import vocabulary as v
from icv.rdf.blank_nodes import BlankNodes, edges_of
from icv.rdf.datatypes import STRING, canonical, is_ill_typed
from icv.rdf.spelling import may_be_syntax
from icv.rdf.terms import INTERNAL, Statement, Term, Triple, is_blank
from icv.reasoning.datalog.equality import Equality
from icv.store.protocol import WritableStore
from icv.store.provenance import Columns

BACKGROUND = NamedNode(INTERNAL + "Background")  # the class of individuals that only the ontology names
_BATCH = 20_000  # subjects
_SCHEMA, _SAME, _KEEP, _NOTE, _DROP = range(5)


class _Sink:
    """What becomes of the triples of one relation."""

    __slots__ = ("action", "columns", "is_label", "relation")

    def __init__(self, relation: Relation, action: int) -> None:
        self.relation = relation
        self.action = action
        self.is_label = relation.predicate == v.LABEL
        self.columns = Columns() if action in (_SAME, _KEEP, _NOTE) else None


class Asserted:
    """What was noted while reading, also of the triples that the store had no need of."""

    def __init__(self) -> None:
        self.schema: list[Statement] = []  # those of the data that may be OWL syntax
        self.annotations: list[Statement] = []  # the data's other triples that are about no individual
        self.same_as: list[Statement] = []
        self.ill_typed: list[Statement] = []
        self.labels: MutableMapping[NamedNode, Literal] = {}
        self.blank_triples: list[Triple] = []
        self.datatypes: set[NamedNode] = set()
        self.relations: set[Relation] = set()
        self.data_facts = self.facts = 0

    def blank_nodes(self) -> BlankNodes:
        return BlankNodes(*edges_of(self.blank_triples))


class Loader(Asserted):
    """Fills a store with the `wanted` relations, or with everything if that is None.

    A triple that touches one of the `entities` (classes, properties, headers) is held back until
    `finish` can tell whether it is a fact or an annotation.
    """

    def __init__(
        self,
        wanted: Collection[Relation] | None,
        entities: Collection[NamedNode],
        notes_individuals: bool,
        notes_all: bool,
        store: WritableStore,
    ) -> None:
        self.store = store
        self.provenance = store.provenance
        super().__init__()
        self._wanted = wanted
        self.notes_all = notes_all  # whether the provenance gets the unwanted triples too
        self._dropped: set[NamedNode] = set()  # the properties that were met and are not wanted
        self._entities = entities
        self._held: list[tuple[Statement, bool]] = []
        # The subjects of the data's facts, until one of them is sure to be an individual. Any of the
        # others may yet prove to be a header or a class, which would leave no data at all.
        self._subjects: set[NamedNode] | None = set()
        self._notes_individuals = notes_individuals or wanted is None
        # Those of the data under True, and those of the ontology under False.
        self.individuals: dict[bool, set[NamedNode]] = {True: set(), False: set()}

    def read_data(self, document: Document, graphs: Collection[str]) -> None:
        unwanted = Unwanted(self._entities, self._dropped)
        rows = document.rows_in(graphs) if graphs else document.wanted_rows(unwanted)
        self._read(document.name, rows, True, unwanted)
        self.facts += unwanted.skipped
        self.data_facts += unwanted.skipped
        self.relations |= document.relations
        self.datatypes |= document.datatypes

    def _read(self, name: str, rows: Iterable[Row], is_data: bool, unwanted: Unwanted | None) -> None:
        """Without `unwanted`, the rows are known not to be OWL syntax. Otherwise that is set aside in `schema`."""
        base, entities, typing = self.provenance.file_code(name), self._entities, v.TYPE
        individuals = self.individuals[is_data] if self._notes_individuals else None
        # What to do with each class and property. rdf:type has no entry, since it is the class that decides.
        by_property: dict[Term, _Sink] = {}
        by_class: dict[Term, _Sink] = {}
        described: dict[NamedNode, int] = {}
        ordinary: set[Term] = set()  # values recur, and a look-up is quicker than the tests
        previous, is_special, count, waiting = None, False, 0, 0
        for subject, predicate, written, line, subject_line, _ in rows:
            if subject is not previous and subject != previous:
                previous, is_special = subject, is_blank(subject) or subject in entities
                described.setdefault(subject, base + subject_line)
                if (waiting := waiting + 1) >= _BATCH:
                    self._flush([*by_class.values(), *by_property.values()], described)
                    waiting = 0
                    ordinary.clear()
            value = written
            if is_typing := predicate == typing:
                sink = by_class.get(written) or by_class.setdefault(
                    written, self._sink(predicate, written, unwanted)
                )
                needs_care = is_special or isinstance(written, Literal)
            else:
                sink = by_property.get(predicate) or by_property.setdefault(
                    predicate, self._sink(predicate, written, unwanted)
                )
                if isinstance(written, Literal):
                    needs_care = is_special or sink.is_label or written.datatype != STRING
                elif written in ordinary:
                    needs_care = is_special
                elif not (needs_care := is_special or written in entities or is_blank(written)):
                    ordinary.add(written)
            if needs_care or sink.action < _KEEP:
                statement = Statement(subject, predicate, written, Location(name, line or None))
                if (noted := self._noted(statement, sink.action, is_data)) is None:
                    continue
                value = noted
            count += 1
            if self._subjects is not None and is_data:
                self._subjects.add(subject)
                if is_typing and not is_blank(subject):
                    self._subjects = None
            if individuals is not None:
                individuals.add(subject)
                if not is_typing and isinstance(value, NamedNode):
                    individuals.add(value)
            if (columns := sink.columns) is not None:
                columns.subjects.append(subject)
                columns.written.append(written)
                columns.values.append(value)
                columns.places.append(base + line)
        self._flush([*by_class.values(), *by_property.values()], described)
        self.facts += count
        self.data_facts += count * is_data

    def _noted(self, statement: Statement, action: int, is_data: bool) -> Term | None:
        """Notes what is unusual about a triple. Returns its canonical object, or None if it is set aside."""
        if action == _SCHEMA:
            self.schema.append(statement)
            return None
        subject, predicate, value, _ = statement
        is_link = predicate != v.TYPE and isinstance(value, NamedNode)
        if isinstance(written := value, Literal):
            if (datatype := written.datatype) != STRING:
                self.datatypes.add(datatype)
                value = canonical(written)
                if is_ill_typed(written):
                    self.ill_typed.append(statement)
            if predicate == v.LABEL:
                self.note_label(subject, written)
        if is_blank(subject) or (is_link and is_blank(value)):
            self.blank_triples.append((subject, predicate, value))
        if subject in self._entities or (is_link and value in self._entities):
            self._held.append((statement, is_data))
            return None
        if action == _SAME:
            self.same_as.append(statement)
        return value

    def _flush(self, sinks: Iterable[_Sink], described: dict[NamedNode, int]) -> None:
        self.provenance.record_subjects(described)
        described.clear()
        for sink in sinks:
            if (columns := sink.columns) is None or not columns.subjects:
                continue
            sink.columns = Columns()
            self.provenance.record(sink.relation, columns)
            if sink.relation == Relation(v.TYPE):  # a literal for a class
                self.store.add(zip(columns.subjects, repeat(v.TYPE), columns.values, strict=False))
            elif sink.action == _KEEP:
                self.store.load(sink.relation, columns.subjects, columns.values)

    def add(self, statements: Iterable[Statement], *, is_data: bool) -> None:
        """Loads statements that are known not to be OWL syntax."""
        by_file: dict[str, list[Row]] = {}
        for subject, predicate, value, (file, line) in statements:
            by_file.setdefault(file, []).append((subject, predicate, value, line or 0, line or 0, None))
        for file, rows in by_file.items():
            self._read(file, rows, is_data, None)

    def want(self, wanted: Collection[Relation] | None) -> None:
        """Changes what is kept from now on."""
        self._wanted, self._dropped = wanted, set()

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
        individuals = set(
            closure(pending, lambda n: (s.object for s in about.get(n, ()) if s.predicate != v.TYPE))
        )
        self.data_facts -= self._count_below(
            s.object for s, data in held if data and s.subject not in individuals
        )
        self.annotations = [s for s, data in held if data and s.subject not in individuals]
        self._entities, self._held = (), []
        noted = self.ill_typed, self.blank_triples
        self.ill_typed, self.blank_triples = [], []
        for is_data in (True, False):
            self.add([s for s, data in held if data == is_data and s.subject in individuals], is_data=is_data)
        self.ill_typed, self.blank_triples = noted
        if self._wanted is None:
            self._mark_individuals()
            self.relations.add(EVERY_INDIVIDUAL)

    def _mark_individuals(self) -> None:
        self.store.add((node, v.TYPE, v.THING) for node in self.individuals[True] | self.individuals[False])

    def mark_background(self, equality: Equality) -> None:
        self.store.add((node, v.TYPE, BACKGROUND) for node in self._background(equality))

    def _background(self, equality: Equality) -> set[NamedNode]:
        return {*map(equality.find, self.individuals[False])} - {*map(equality.find, self.individuals[True])}

    def _count_below(self, annotation_values: Iterable[Term]) -> int:
        """The facts that only spell out an annotation, such as the name of a header's author."""
        if not (pending := [node for node in annotation_values if is_blank(node)]):
            return 0
        values = self._below_blank()
        return min(sum(len(list(values(node))) for node in closure(pending, values)), self.data_facts)

    def _below_blank(self) -> Callable[[Term], Iterable[Term]]:
        """A value comes once for each time that its triple was read, since `data_facts` counts so too."""
        values: dict[Term, list[Term]] = {}
        for subject, predicate, value in self.blank_triples:
            held = subject in self._entities or (predicate != v.TYPE and value in self._entities)
            if is_blank(subject) and not held:
                values.setdefault(subject, []).append(value)
        return lambda node: values.get(node, ())

    def describes_any(self, nodes: Collection[NamedNode]) -> bool:
        """Whether something that was loaded as a fact has one of these subjects."""
        return self._marks_any(nodes) or any(next(self.store.match(n, None, None), None) for n in nodes)

    def _marks_any(self, nodes: Collection[NamedNode]) -> bool:
        return any(not own.isdisjoint(nodes) for own in (*self.individuals.values(), self._subjects or set()))

    def _sink(self, predicate: NamedNode, value: Term, unwanted: Unwanted | None) -> _Sink:
        relation = relation_of(predicate, value)
        if unwanted and may_be_syntax(predicate, value):
            return _Sink(relation, _SCHEMA)
        self.relations.add(relation)
        if predicate == v.SAME_AS:
            return _Sink(relation, _SAME)
        if self._wanted is None or relation in self._wanted:
            return _Sink(relation, _KEEP)
        if self.notes_all and relation != Relation(v.TYPE):
            return _Sink(relation, _NOTE)
        if unwanted and predicate not in (v.TYPE, v.LABEL) and not self._notes_individuals:
            unwanted.predicates.add(predicate)
        return _Sink(relation, _DROP)

    def note_label(self, subject: NamedNode, label: Literal) -> None:
        known = self.labels.setdefault(subject, label)
        if known is not label:
            self.labels[subject] = min(known, label, key=label_order)


def label_order(label: Literal) -> tuple[bool, str]:
    return (label.language or "en").partition("-")[0] != "en", str(label)
