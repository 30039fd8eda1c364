"""Notices that the data has the ontology's names in another namespace."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from icv.knowledge.schema import Schema
from icv.knowledge.vocabulary import Vocabulary, namespace_of
from icv.query.dcq import Relation
from icv.rdf import vocabulary as v
from icv.rdf.names import split_iri

_SEVERAL = 2  # one shared name is no sign


def moved_namespaces(
    schema: Schema, used: Iterable[Relation], checked: Iterable[Relation] = ()
) -> dict[str, str]:
    """Each namespace of the data that stands for one of the ontology or the constraints."""
    defined = {*schema.classes, *schema.properties, *schema.once(Vocabulary).declarations}
    defined.update(relation.cls or relation.predicate for relation in checked)
    homes: defaultdict[str, set[str]] = defaultdict(set)
    for namespace, name in (split_iri(term.value) for term in defined):
        homes[name].add(namespace)
    terms = {relation.cls or relation.predicate for relation in used}
    sizes = Counter(map(namespace_of, terms))
    shared: Counter[tuple[str, str]] = Counter()
    for namespace, name in (split_iri(term.value) for term in terms - defined):
        shared.update((namespace, home) for home in homes.get(name, ()) if home != namespace)
    own = {*map(namespace_of, defined & terms), *v.PREFIXES.values()}
    return {
        old: new
        for (old, new), number in sorted(shared.items(), key=lambda item: (item[1], item[0]))
        if number >= _SEVERAL
        and 2 * number >= sizes[old]
        and old not in own
        and new not in v.PREFIXES.values()
    }
