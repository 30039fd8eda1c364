"""Runs each form of constraint, and each shape of data that hurts, at a size and at ten times that.

Start-up is taken off both. Exits 1 if time or memory grows over 20-fold, or a count of violations is wrong.
"""

import json
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from harness import ICV, argument_parser, compile_icv, measure

# Linear is 10 and quadratic 100. The rest is room for noise, and for caches that the larger size outgrows.
MOST_GROWTH = 20
LEAST_SECONDS = 6  # spent on the larger size of each case
PREFIXES = """@prefix : <urn:x:> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
@prefix sh: <http://www.w3.org/ns/shacl#> .
"""
_WORDS = {
    "a": "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>",
    "=": "<http://www.w3.org/2002/07/owl#sameAs>",
}
_TAGGED = """:C{i} rdfs:subClassOf :A, :C{h} ; owl:equivalentClass [ owl:intersectionOf (
    [ owl:onProperty :tag ; owl:hasValue :point ] [ owl:onProperty :tag ; owl:hasValue :t{i} ] ) ] ."""


class Case(NamedTuple):
    """Each function takes the size. A fact is three words; one in quotes is a literal."""

    size: int
    constraints: Callable[[int], str]
    facts: Callable[[int], Iterable[str]]
    violations: Callable[[int], int]
    ontology: Callable[[int], str] = lambda _: ""
    flag: str = "-c"


def each(n: int, *templates: str) -> Iterable[str]:
    """The facts for each number `i`, with the next one as `j` and its half as `h`."""
    return (template.format(i=i, j=i + 1, h=i // 2) for i in range(n) for template in templates)


def restriction(text: str, prop: str = ":p") -> Callable[[int], str]:
    return lambda _: f":A rdfs:subClassOf [ owl:onProperty {prop} ; {text} ] ."


def form(constraint: str | Callable[[int], str], violations: Callable[[int], int]) -> Case:
    """On a chain in which every individual also leads to one hub, which is the only B."""
    facts = "n{i} a A", "n{i} p n{j}", "n{i} p hub", 'n{i} v "{i}"'
    text = constraint if callable(constraint) else lambda _: constraint
    return Case(100_000, text, lambda n: chain(["hub a B"], each(n, *facts)), violations)


def shape(text: str, violations: Callable[[int], int], path: str | None = ":p") -> Case:
    """On the same chain."""
    body = f"sh:property [ sh:path {path} ; {text} ]" if path else text
    return form(f":S sh:targetClass :A ; {body} .", violations)._replace(size=50_000, flag="--shapes")


def one(_: int) -> int:
    return 1


def none(_: int) -> int:
    return 0


def every(n: int) -> int:
    return n


CASES = {
    "some": form(restriction("owl:someValuesFrom :B"), none),
    "only": form(restriction("owl:allValuesFrom :A"), every),
    "nested": form(
        restriction("owl:someValuesFrom [ owl:onProperty [ owl:inverseOf :p ] ; owl:allValuesFrom :A ]"), none
    ),
    "min": form(restriction("owl:minQualifiedCardinality 2 ; owl:onClass :A"), every),
    "max": form(restriction("owl:maxCardinality 1"), every),
    "value": form(restriction("owl:hasValue :hub"), none),
    "union": form(":A rdfs:subClassOf [ owl:unionOf (:B [ owl:complementOf :C ]) ] .", none),
    "disjoint": form(":A owl:disjointWith :B .", none),
    "domain": form(":p rdfs:domain :B .", every),
    "range": form(":p rdfs:range :A .", lambda n: n + 1),
    "datatype": form(":v rdfs:range xsd:integer .", every),
    "subproperty": form(":p rdfs:subPropertyOf :q .", lambda n: 2 * n),
    "asymmetric": form(":p a owl:AsymmetricProperty .", none),
    "chain": form(":p a owl:TransitiveProperty .", lambda n: n - 1),
    "one node under max 50": Case(
        100_000,
        restriction("owl:maxCardinality 50"),
        lambda n: chain(["hub a A"], each(n, "hub p n{i}")),
        lambda _: 1,
    ),
    "key": Case(
        1_000_000,
        lambda _: ":A owl:hasKey (:v) .",
        lambda n: chain(['n0 v "1"'], each(n, "n{i} a A", 'n{i} v "{i}"')),
        lambda _: 2,
    ),
    "key with a common part": Case(
        200_000,
        lambda _: ":A owl:hasKey (:p :v) .",
        lambda n: each(n, "n{i} a A", "n{i} p hub", 'n{i} v "{h}"'),
        every,
    ),
    "inverse-functional": Case(
        1_000_000,
        lambda _: ":v a owl:InverseFunctionalProperty .",
        lambda n: chain(['n0 v "1"'], each(n, 'n{i} v "{i}"')),
        lambda _: 1,
    ),
    "all the same": Case(
        10_000,
        restriction("owl:maxCardinality 1"),
        lambda n: each(n, "n{i} a A", "n{i} = n{j}", "n{i} p m{i}"),
        lambda _: 1,
    ),
    "all the same, all wrong": Case(
        10_000,
        lambda _: ":v rdfs:range xsd:integer . :p rdfs:range :A .",
        lambda n: each(n, "n{i} = n{j}", 'n{i} w "{i}"', "n{i} p m{i}"),
        lambda n: 2 * n,
        lambda _: ":w rdfs:subPropertyOf :v .",
    ),
    "all inferred the same": Case(
        10_000,
        restriction("owl:maxCardinality 1"),
        lambda n: each(n, "n{i} a A", 'n{i} v "one"', "n{i} p m{i}"),
        lambda _: 1,
        lambda _: ":v a owl:InverseFunctionalProperty .",
    ),
    "transitive chain": Case(
        100_000,
        restriction("owl:someValuesFrom :B"),
        lambda n: chain([f"n{n} a B", "stray a A"], each(n, "n{i} a A", "n{i} p n{j}")),
        lambda _: 1,
        lambda _: ":p a owl:TransitiveProperty .",
    ),
    "transitive, all wrong": Case(
        100_000,
        lambda n: restriction("owl:someValuesFrom :B")(n) + " :p rdfs:range :A .",
        lambda n: each(n, "n{j} a A", "n{j} p n{i}", "n0 a A", "n{i} f m{i}"),
        lambda n: n + 1,
        lambda _: ":p a owl:TransitiveProperty . :f a owl:FunctionalProperty .",
    ),
    **{
        f"transitive, {name}": Case(
            50_000,
            restriction(text),
            lambda n: each(n, "n{i} a A", "n{i} p n{j}"),
            violations,
            lambda _: ":p a owl:TransitiveProperty .",
        )
        for name, text, violations in [
            ("only", "owl:allValuesFrom :A", every),
            ("max", "owl:maxCardinality 2", lambda n: n - 2),
        ]
    },
    "transitive, read and merged": Case(
        100_000,
        lambda _: ":A rdfs:subClassOf :Near .",
        lambda n: chain(
            ["end a B", "last p end", f"x f n{n}", "x f last", "stray a A"],
            each(n, "n{i} a A", "n{i} p n{j}"),
        ),
        one,
        lambda _: (
            """:p a owl:TransitiveProperty . :f a owl:FunctionalProperty .
            [ owl:onProperty :p ; owl:someValuesFrom :B ] rdfs:subClassOf :Near ."""
        ),
    ),
    "deep hierarchy": Case(
        10_000,
        restriction("owl:minCardinality 1"),
        lambda n: each(n, "n{i} a C{i}"),
        every,
        lambda n: "\n".join([":C0 rdfs:subClassOf :A .", *each(n, ":C{j} rdfs:subClassOf :C{i} .")]),
    ),
    "many constraints": Case(
        2_000,
        lambda n: "\n".join(
            each(n, ":C{i} rdfs:subClassOf [ owl:onProperty :p{i} ; owl:someValuesFrom :C{j} ] .")
        ),
        lambda n: each(n, *(f"n{{i}}x{k} {fact}" for k in range(10) for fact in ("a C{i}", "p{i} n{j}x0"))),
        lambda _: 10,
    ),
    "classes by hasValue": Case(
        2_000,
        restriction("owl:minCardinality 1"),
        lambda n: each(n, "n{i} tag t{i}", "n{i} tag point", "m{i} a C{i}"),
        lambda n: 2 * n,
        lambda n: "\n".join(each(n, _TAGGED)),
    ),
    "long oneOf": Case(
        5_000,
        lambda n: f":p rdfs:range [ owl:oneOf ({' '.join(each(n, ':n{i}'))}) ] .",
        lambda n: each(n, "m{i} p n{i}", "m{i} p other{i}"),
        every,
    ),
}
_B = "[ sh:class :B ]"
_SHAPES = {
    "class": shape("sh:class :B", every),
    "datatype": shape("sh:datatype xsd:string", none, ":v"),
    "nodeKind": shape("sh:nodeKind sh:IRI", none),
    "minCount": shape("sh:minCount 3", every),
    "maxCount": shape("sh:maxCount 2", none),
    **{
        bound: shape(f"sh:{bound} 0", every, ":v")
        for bound in ("minInclusive", "minExclusive", "maxInclusive", "maxExclusive")
    },
    "minLength": shape("sh:minLength 1", none, ":v"),
    "maxLength": shape("sh:maxLength 9", none, ":v"),
    "pattern": shape('sh:pattern "^([1-9]+0*)*$"', one, ":v"),
    "languageIn": shape('sh:languageIn ("en")', every, ":v"),
    "uniqueLang": shape("sh:uniqueLang true", none),
    "equals": shape("sh:equals :p", none),
    "disjoint": shape("sh:disjoint :v", none),
    "lessThan": shape("sh:lessThan :v", every, ":v"),
    "lessThanOrEquals": shape("sh:lessThanOrEquals :v", none, ":v"),
    "not": shape(f"sh:not {_B}", every),
    "and": shape("sh:and ([ sh:nodeKind sh:IRI ] [ sh:minLength 1 ])", none),
    "or": shape(f"sh:or ([ sh:class :A ] {_B})", one),
    "xone": shape(f"sh:xone ([ sh:class :A ] {_B})", one),
    "node": shape(f"sh:node {_B}", every),
    "property": shape("sh:property [ sh:path :v ; sh:minCount 1 ]", lambda _: 2),
    "qualifiedMinCount": shape(f"sh:qualifiedValueShape {_B} ; sh:qualifiedMinCount 1", none),
    "qualifiedMaxCount": shape(f"sh:qualifiedValueShape {_B} ; sh:qualifiedMaxCount 1", none),
    "closed": shape("sh:closed true ; sh:ignoredProperties (:p :v)", every, None),
    "hasValue": shape("sh:hasValue :hub", none),
    "in": shape("sh:in (:hub)", every),
    "zeroOrMorePath": shape(
        "sh:nodeKind sh:IRI ; sh:minCount 2 ; sh:hasValue :hub", none, "[ sh:zeroOrMorePath :p ]"
    ),
    "inversePath": shape("sh:minCount 1", one, "[ sh:inversePath :p ]"),
    "node, recursive": shape("sh:or ([ sh:class :B ] [ sh:class :A ; sh:node :S ])", every),
    "sparql": shape(
        'sh:sparql [ sh:select "SELECT $this { FILTER NOT EXISTS { ?x :p $this } }" ]', one, None
    ),
}
CASES |= {f"sh:{name}": case for name, case in _SHAPES.items()}


class Workload:
    """One case at one size, written to a folder and run as often as asked."""

    def __init__(self, case: Case, size: int, folder: Path, flags: list[str]) -> None:
        folder.mkdir()
        data, rules, ontology, self.report = (folder / name for name in ("d.nt", "c.ttl", "o.ttl", "r.json"))
        with data.open("w") as stream:
            for fact in case.facts(size):
                words = (w if w[0] == '"' else _WORDS.get(w, f"<urn:x:{w}>") for w in fact.split())
                stream.write(" ".join(words) + " .\n")
        rules.write_text(PREFIXES + case.constraints(size))
        ontology.write_text(PREFIXES + case.ontology(size))
        self.command = [*ICV, "validate", data, case.flag, rules, "--ontology", ontology, "-o", self.report]
        self.command += flags
        self.expected = case.violations(size)
        self.times: list[float] = []
        self.megabytes = 0.0

    def run(self) -> None:
        result = measure("icv", self.command, exit_codes=[0, 1])
        self.times.append(result.seconds)
        self.megabytes = max(self.megabytes, result.megabytes)

    @property
    def seconds(self) -> float:
        return statistics.mean(self.times)

    def is_right(self) -> bool:
        with self.report.open() as stream:
            summary = next(line for line in stream if line.startswith('  "summary"'))
        return json.loads(summary.partition(":")[2].rstrip(",\n"))["violations"] == self.expected


def grows_linearly(name: str, folder: Path, flags: list[str]) -> bool:
    case = CASES[name]
    idle = Workload(CASES["some"], 1, folder / "idle", flags)
    small, large = (Workload(case, size, folder / str(size), flags) for size in (case.size // 10, case.size))
    # A small run is little more than start-up, so the two take turns: a drift in speed then hits both.
    while sum(large.times) < LEAST_SECONDS:
        for workload in (idle, small, idle, small, large, small, idle, small, idle):
            workload.run()
    # Below these floors, a difference from start-up is only noise.
    time = (large.seconds - idle.seconds) / max(small.seconds - idle.seconds, 0.1)
    memory = (large.megabytes - idle.megabytes) / max(small.megabytes - idle.megabytes, 3)
    is_right = small.is_right() and large.is_right()
    fault = "TOO STEEP" * (max(time, memory) > MOST_GROWTH) if is_right else "WRONG COUNT"
    figures = f"{case.size:10,}{large.seconds:9.2f}{large.megabytes:9.0f}{time:8.1f}{memory:10.1f}"
    print(f"{name:24}{figures}  {fault}", flush=True)
    return not fault


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("--only", choices=CASES, action="append", help="run just this one; repeatable")
    parser.add_argument("--columnar", action="store_true", help="use the columnar store at every size")
    arguments = parser.parse_args()
    names, flags, is_met = arguments.only or CASES, ["--memory-limit", "4GB"] * arguments.columnar, True
    compile_icv()
    print(f"{'':24}{'size':>10}{'seconds':>9}{'peak MB':>9}{'time x':>8}{'memory x':>10}")
    for name in names:
        with tempfile.TemporaryDirectory() as scratch:
            is_met &= grows_linearly(name, Path(scratch), flags)
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
