"""Reads OWL/XML, functional and Manchester syntax as RDF.

Each reader builds the same trees, which one grammar checks and one mapping turns into triples.
"""

from collections.abc import Iterator

from icv import limits
from icv.inputs.syntax.job import Job, Placed
from icv.inputs.syntax.owl.functional import read_functional
from icv.inputs.syntax.owl.grammar import check
from icv.inputs.syntax.owl.manchester import read_manchester
from icv.inputs.syntax.owl.mapping import to_rdf
from icv.inputs.syntax.owl.xml import read_owl_xml

_READERS = {"owlxml": read_owl_xml, "functional": read_functional, "manchester": read_manchester}


def parse(job: Job, syntax: str) -> Iterator[Placed]:
    with limits.room_to_recurse():
        ontology = _READERS[syntax](job)
        check(job, ontology)
    yield from to_rdf(ontology)
