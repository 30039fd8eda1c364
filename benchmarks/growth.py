"""Runs each form of constraint, and each shape of data that hurts, at a size and at ten times that.

Start-up is taken off both. Exits 1 if time or memory grows over 20-fold, or a count of violations is wrong.
"""

import json
import sys
import tempfile
from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from harness import ICV, argument_parser, compile_icv, measure

MOST_GROWTH = (
    20  # linear is 10, with room for noise and for caches that the larger size outgrows; quadratic is 100
)
PREFIXES = """@prefix : <urn:x:> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
"""
_WORDS = {
    "a": "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>",
    "=": "<http://www.w3.org/2002/07/owl#sameAs>",
}


class Case(NamedTuple):
    """Each function takes the size. A fact is three words; one in quotes is a literal."""

    size: int
    constraints: Callable[[int], str]
    facts: Callable[[int], Iterable[str]]
    violations: Callable[[int], int]
    ontology: Callable[[int], str] = lambda _: ""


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
    "long oneOf": Case(
        5_000,
        lambda n: f":p rdfs:range [ owl:oneOf ({' '.join(each(n, ':n{i}'))}) ] .",
        lambda n: each(n, "m{i} p n{i}", "m{i} p other{i}"),
        every,
    ),
}


def run(case: Case, size: int, folder: Path):
    data, rules, ontology, report = (folder / name for name in ("d.nt", "c.ttl", "o.ttl", "report.json"))
    with data.open("w") as stream:
        for fact in case.facts(size):
            words = (word if word[0] == '"' else _WORDS.get(word, f"<urn:x:{word}>") for word in fact.split())
            stream.write(" ".join(words) + " .\n")
    rules.write_text(PREFIXES + case.constraints(size))
    ontology.write_text(PREFIXES + case.ontology(size))
    command = [*ICV, "validate", data, "-c", rules, "--ontology", ontology, "-o", report]
    result = measure("icv", command, runs=1 if size == case.size else 3, exit_codes=[0, 1])
    with report.open() as stream:
        summary = next(line for line in stream if line.startswith('  "summary"'))
    return result, json.loads(summary.partition(":")[2].rstrip(",\n"))["violations"] == case.violations(size)


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("--only", choices=CASES, action="append", help="run just this one; repeatable")
    names, is_met = parser.parse_args().only or CASES, True
    compile_icv()
    print(f"{'':24}{'size':>10}{'seconds':>9}{'peak MB':>9}{'time x':>8}{'memory x':>10}")
    with tempfile.TemporaryDirectory() as scratch:
        idle, _ = run(CASES["some"], 1, Path(scratch))
        for name in names:
            case = CASES[name]
            (small, right), (large, also_right) = (
                run(case, n, Path(scratch)) for n in (case.size // 10, case.size)
            )
            # Below these floors, a difference from start-up is only noise.
            time = (large.seconds - idle.seconds) / max(small.seconds - idle.seconds, 0.1)
            memory = (large.megabytes - idle.megabytes) / max(small.megabytes - idle.megabytes, 3)
            fault = (
                "WRONG COUNT"
                if not (right and also_right)
                else "TOO STEEP" * (max(time, memory) > MOST_GROWTH)
            )
            print(
                f"{name:24}{case.size:10,}{large.seconds:9.2f}{large.megabytes:9.0f}{time:8.1f}{memory:10.1f}  {fault}",
                flush=True,
            )
            is_met &= not fault
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
