"""Reads OWL/XML, functional and Manchester syntax as RDF.

Each reader builds the same trees, which one grammar checks and one mapping turns into triples.
"""

from collections.abc import Iterator

from icv import limits
from icv.stores.syntax.job import Job, Placed
from icv.stores.syntax.owl_functional import read_functional
from icv.stores.syntax.owl_grammar import check
from icv.stores.syntax.owl_manchester import read_manchester
from icv.stores.syntax.owl_mapping import to_rdf
from icv.stores.syntax.owl_xml import read_owl_xml

_READERS = {"owlxml": read_owl_xml, "functional": read_functional, "manchester": read_manchester}


def parse(job: Job, syntax: str) -> Iterator[Placed]:
    with limits.room_to_recurse():
        ontology = _READERS[syntax](job)
        check(job, ontology)
    yield from to_rdf(ontology)
