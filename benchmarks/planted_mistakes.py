"""Plants ordinary mistakes in public data, and counts those that `icv validate DATA --ontology FILE` reports.

A mistake is reported if the run has a finding about its triple that the run on the untouched data has not.
Exits 1 below 95%. With --list it prints the misses, and the lints on the untouched data.
"""

import json
import random
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from harness import ICV, argument_parser, measure
from pyoxigraph import Literal, NamedNode, RdfFormat, Triple, parse

LEAST_SHARE = 0.95
RDFS, OWL, XSD = (f"http://www.w3.org/{n}#" for n in ("2000/01/rdf-schema", "2002/07/owl", "2001/XMLSchema"))
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
TYPE = NamedNode(RDF + "type")
UPWARDS = (RDFS + "subClassOf", OWL + "equivalentClass", OWL + "intersectionOf", RDF + "first", RDF + "rest")


class Pair(NamedTuple):
    data: list[Triple]
    ontology: list[Triple]


def read(*paths: Path) -> list[Triple]:
    quads = (
        quad
        for path in paths
        for quad in parse(
            path=path,
            format=RdfFormat.TURTLE if path.suffix == ".ttl" else RdfFormat.RDF_XML,
            base_iri="http://example.org/data/",
            rename_blank_nodes=True,
        )
    )
    return list(dict.fromkeys(quad.triple for quad in quads if quad.predicate.value != OWL + "imports"))


def pairs(root: Path) -> dict[str, Pair]:
    wine = read(root / "wine/wine.rdf", root / "wine/food.rdf")
    wines = {t.subject for t in wine if t.predicate == TYPE and "owl-guide" in t.object.value}
    ssn, dcat = root / "sosa-ssn", root / "dcat-ap"
    sensors = ("apartment-134", "ice-core", "seismograph", "spinning-cups", "sunspots", "tree-height")
    return {
        "LUBM": Pair(read(root / "lubm/University0_0.owl"), read(root / "lubm/univ-bench.owl")),
        "wine": Pair([t for t in wine if t.subject in wines], [t for t in wine if t.subject not in wines]),
        "SSN": Pair(read(*(ssn / f"examples/{n}.ttl" for n in sensors)), read(*sorted(ssn.glob("*.ttl")))),
        "DCAT": Pair(read(*sorted(dcat.glob("examples/*.ttl"))), read(dcat / "dcat3.ttl")),
    }


class Planter:
    """Each method gives the triple with one kind of mistake in it, or None if that kind does not fit there."""

    def __init__(self, pair: Pair, rng: random.Random) -> None:
        self._rng = rng
        self._said: defaultdict[tuple[object, str], list] = defaultdict(list)
        for subject, predicate, value in (*pair.ontology, *pair.data):
            self._said[subject, predicate.value].append(value)
        self._terms = {t.subject for t in pair.ontology if t.predicate == TYPE}
        typed = (t.subject for t in pair.data if t.predicate == TYPE and isinstance(t.subject, NamedNode))
        self._nodes = sorted(set(typed), key=str)

    def _is(self, term: object, kind: str) -> bool:
        return NamedNode(OWL + kind) in self._said[term, TYPE.value]

    def _above(self, cls: object) -> set[object]:
        found = [cls]
        for each in found:
            found += (parent for link in UPWARDS for parent in self._said[each, link] if parent not in found)
        return set(found)

    def _misspelt(self, term: NamedNode) -> NamedNode | None:
        text = term.value
        start = max(text.rfind("#"), text.rfind("/")) + 1
        if len(text) - start < 4:
            return None
        at = self._rng.randrange(start + 1, len(text) - 1)
        middle = self._rng.choice([text[at + 1] + text[at], text[at + 1], text[at] + text[at : at + 2]])
        wrong = NamedNode(text[:at] + middle + text[at + 2 :]) if text[at : at + 2].isalnum() else term
        return None if wrong == term or self._said[wrong, TYPE.value] else wrong

    def misspelt_property(self, t: Triple) -> Triple | None:
        is_declared = self._is(t.predicate, "ObjectProperty") or self._is(t.predicate, "DatatypeProperty")
        wrong = self._misspelt(t.predicate) if is_declared else None
        return wrong and Triple(t.subject, wrong, t.object)

    def misspelt_class(self, t: Triple) -> Triple | None:
        is_declared = t.predicate == TYPE and isinstance(t.object, NamedNode) and t.object in self._terms
        return _with(t, self._misspelt(t.object) if is_declared else None)

    def misspelt_reference(self, t: Triple) -> Triple | None:
        is_link = self._is(t.predicate, "ObjectProperty") and t.object in self._nodes
        return _with(t, self._misspelt(t.object) if is_link else None)

    def literal_for_node(self, t: Triple) -> Triple | None:
        is_link = self._is(t.predicate, "ObjectProperty") and isinstance(t.object, NamedNode)
        return _with(t, Literal(t.object.value) if is_link else None)

    def node_for_literal(self, t: Triple) -> Triple | None:
        has_value = self._is(t.predicate, "DatatypeProperty") and isinstance(t.object, Literal)
        return _with(t, self._rng.choice(self._nodes) if has_value else None)

    def wrong_class(self, t: Triple) -> Triple | None:
        stated = (
            *self._said[t.predicate, RDFS + "range"],
            *self._said[t.predicate, "http://schema.org/rangeIncludes"],
        )
        ranges, other = [cls for cls in stated if isinstance(cls, NamedNode)], self._rng.choice(self._nodes)
        types = self._said[other, TYPE.value]
        fits = (
            ranges and self._is(t.predicate, "ObjectProperty") and self._terms.issuperset([*types, *ranges])
        )
        is_related = any(r in self._above(c) or c in self._above(r) for c in types for r in ranges)
        return _with(t, other if fits and not is_related else None)

    def wrong_datatype(self, t: Triple) -> Triple | None:
        ranges = [r.value for r in self._said[t.predicate, RDFS + "range"] if r.value.startswith(XSD)]
        if not ranges or not isinstance(t.object, Literal):
            return None
        return _with(t, Literal(7) if ranges == [XSD + "string"] else Literal(t.object.value + " or so"))


KINDS = [name for name in vars(Planter) if not name.startswith("_")]


def _with(triple: Triple, value: NamedNode | Literal | None) -> Triple | None:
    return None if value is None else Triple(triple.subject, triple.predicate, value)


def planted(pair: Pair, kind: str, rng: random.Random, most: int) -> dict[Triple, Triple]:
    """No two have a node in common, so that a finding about one does not count for another."""
    plant, changes, taken = getattr(Planter(pair, rng), kind), {}, set()
    for triple in rng.sample(pair.data, len(pair.data)):
        if len(changes) < most and isinstance(triple.subject, NamedNode) and (wrong := plant(triple)):
            nodes = {triple.subject, *(t.object for t in (triple, wrong) if t.predicate != TYPE)}
            if taken.isdisjoint(nodes):
                changes[triple] = wrong
                taken |= nodes
    return changes


def findings(pair: Pair, changes: dict[Triple, Triple], folder: Path) -> Iterator[dict]:
    data, ontology = folder / "data.nt", folder / "ontology.nt"
    data.write_text("".join(f"{changes.get(t, t)} .\n" for t in pair.data))
    ontology.write_text("".join(f"{t} .\n" for t in pair.ontology))
    command = [*ICV, "validate", data, "--ontology", ontology, "--format", "json"]
    report = json.loads(measure("icv", command, exit_codes=(0, 1, 3)).output)
    yield from (*report["violations"], *report["lints"])


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--each", type=int, default=10, help="mistakes of each kind in each data set")
    parser.add_argument("--list", action="store_true")
    options = parser.parse_args()
    made, found = Counter[str](), Counter[str]()
    with tempfile.TemporaryDirectory() as scratch:
        for name, pair in pairs(options.data).items():
            before = {each["id"]: each for each in findings(pair, {}, Path(scratch))}
            lints = [each for each in before.values() if "rule" in each]
            print(f"{name}: {len(lints)} lints on the untouched data")
            for lint in lints if options.list else ():
                print(f"  {lint['rule']}: {lint['message']}")
            for kind in KINDS:
                changes = planted(pair, kind, random.Random(f"{options.seed} {name} {kind}"), options.each)
                new = (
                    [f for f in findings(pair, changes, Path(scratch)) if f["id"] not in before]
                    if changes
                    else []
                )
                missed = [t for t in changes.values() if all(f["focus"] != t.subject.value for f in new)]
                made[kind] += len(changes)
                found[kind] += len(changes) - len(missed)
                for triple in missed if options.list else ():
                    print(f"  missed {kind}: {triple}")
    for kind in KINDS:
        print(f"{kind.replace('_', ' '):22}{found[kind]:4} of {made[kind]}")
    print(f"{'all':22}{found.total():4} of {made.total()}, {found.total() / made.total():.1%}")
    return int(found.total() < LEAST_SHARE * made.total())


if __name__ == "__main__":
    sys.exit(main())
