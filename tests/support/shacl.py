"""Reads W3C validation reports, and makes random shapes and data."""

from collections import Counter, defaultdict, namedtuple

import pyoxigraph as ox

SH = "http://www.w3.org/ns/shacl#"
Result = namedtuple("Result", "focus path value severity component shape constraint messages")
_FIELDS = "focusNode resultPath value resultSeverity sourceConstraintComponent sourceShape sourceConstraint"


def results_in(triples):
    """The results of shapes, with paths by their structure and other blank nodes masked."""
    said = defaultdict(lambda: defaultdict(list))
    for subject, predicate, value in triples:
        said[subject][predicate.value.rpartition("#")[2]].append(value)

    def path(node):
        if not isinstance(node, ox.BlankNode):
            return str(node)
        names = {"first", "rest"} if "first" in said[node] else said[node]
        return tuple((name, path(said[node][name][0])) for name in sorted(names))

    def field(result, name):
        node = next(iter(said[result][name]), None)
        return (
            path(node) if name == "resultPath" else "blank" if isinstance(node, ox.BlankNode) else str(node)
        )

    results = [value for _, predicate, value in triples if predicate.value == SH + "result"]
    found = (
        Result(*(field(r, name) for name in _FIELDS.split()), frozenset(map(str, said[r]["resultMessage"])))
        for r in results
    )
    return Counter(result for result in found if "urn:owl-icv:" not in result.component)


NODES = [f":n{i}" for i in range(5)]
PROPERTIES = [":p", ":q", ":r"]
CLASSES = [":A", ":B", ":C"]
PLAIN = ["1", "2", "7", '"a"', '"ab"', '"abc"', '"a"@en', '"b"@en', '"a"@de']
SPELT = [*PLAIN, "01", '"1"^^xsd:int', "1.0", "2.5", '"x"^^xsd:integer']


def random_triples(rng, literals=SPELT, size=18):
    def triple():
        if rng.random() < 0.3:
            return f"{rng.choice(NODES)} a {rng.choice(CLASSES)} ."
        return f"{rng.choice(NODES)} {rng.choice(PROPERTIES)} {rng.choice(rng.choice([NODES, NODES, literals]))} ."

    return list(dict.fromkeys(triple() for _ in range(size)))


class RandomShapes:
    """`named` shapes may be referred to. Without `inverse_sequences`, an inverse holds only a property."""

    def __init__(self, rng, literals=SPELT, inverse_sequences=True, named=(), types=False, not_on_paths=()):
        self.not_on_paths = not_on_paths
        self.rng, self.literals, self.named = rng, literals, list(named)
        self.inverse_sequences, self.types = inverse_sequences, types

    def path(self, depth=0):
        rng = self.rng
        if depth > 1 or rng.random() < 0.6:
            return "rdf:type" if self.types and rng.random() < 0.15 else rng.choice(PROPERTIES)
        one, other = self.path(depth + 1), self.path(depth + 1)
        inverse = f"[ sh:inversePath {one if self.inverse_sequences else rng.choice(PROPERTIES)} ]"
        repeat = rng.choice(["zeroOrMore", "oneOrMore", "zeroOrOne"])
        return rng.choice(
            [
                inverse,
                f"({one} {other})",
                f"[ sh:alternativePath ({one} {other}) ]",
                f"[ sh:{repeat}Path {one} ]",
            ]
        )

    def inner(self, depth):
        return (
            self.rng.choice(self.named)
            if self.named and self.rng.random() < 0.5
            else f"[ {self.body(depth + 1)} ]"
        )

    def constraint(self, depth, has_path):
        rng, pick = self.rng, self.rng.choice
        terms = [*NODES, *self.literals, *(CLASSES if self.types else ())]
        options = {
            "class": lambda: pick(CLASSES),
            "datatype": lambda: pick(["xsd:integer", "xsd:string", "rdf:langString"]),
            "nodeKind": lambda: pick(["sh:IRI", "sh:Literal", "sh:BlankNodeOrIRI"]),
            pick(["minInclusive", "minExclusive", "maxInclusive", "maxExclusive"]): lambda: pick("12"),
            pick(["minLength", "maxLength"]): lambda: pick("12"),
            "pattern": lambda: pick(['"^a"', '"[12]$"']),
            "languageIn": lambda: '("en")',
            "in": lambda: f"({' '.join(rng.sample(terms, 5))})",
            "hasValue": lambda: pick(terms),
            pick(["equals", "disjoint"]): lambda: pick(PROPERTIES),
            "closed": lambda: f"true ; sh:ignoredProperties (rdf:type {pick(PROPERTIES)})",
        }
        if has_path:
            options |= {
                "minCount": lambda: pick("1124"),
                "maxCount": lambda: pick("0114"),
                "uniqueLang": lambda: "true",
            }
            options |= {pick(["lessThan", "lessThanOrEquals"]): lambda: pick(PROPERTIES)}
        if depth < 2 and rng.random() < 0.45:
            options = {name: lambda: self.inner(depth) for name in ("not", "node")}
            options |= {
                name: lambda: f"({self.inner(depth)} {self.inner(depth)})" for name in ("and", "or", "xone")
            }
            options |= {"property": lambda: f"[ {self.body(depth + 1, True)} ]"}
            if has_path:
                disjoint = pick(["", " ; sh:qualifiedValueShapesDisjoint true"])
                count = f"sh:qualified{pick(['Min', 'Max'])}Count {pick('12')}{disjoint}"
                options["qualifiedValueShape"] = lambda: f"{self.inner(depth)} ; {count}"
        name = pick(sorted(options))
        return name, options[name]()

    def body(self, depth=0, has_path=False):
        own = dict(self.constraint(depth, has_path) for _ in range(self.rng.randint(1, 2)))
        own = {name: value for name, value in own.items() if not has_path or name not in self.not_on_paths}
        parts = [f"sh:{name} {value}" for name, value in own.items()]
        parts += [f"sh:path {self.path()}"] if has_path else []
        for _ in range(0 if has_path or depth > 1 else self.rng.randint(0, 2)):
            parts.append(f"sh:property [ {self.body(depth + 1, True)} ]")
        return " ; ".join(parts)

    def target(self):
        pick = self.rng.choice
        kinds = [
            f"Class {pick(CLASSES)}",
            f"Node {pick(NODES)}",
            f"SubjectsOf {pick(PROPERTIES)}",
            f"ObjectsOf {pick(PROPERTIES)}",
        ]
        return " ; ".join(f"sh:target{kind}" for kind in self.rng.sample(kinds, self.rng.randint(1, 2)))

    def shapes(self, number=3):
        names = self.named or [f":S{i}" for i in range(number)]
        return "\n".join(f"{name} {self.target()} ; {self.body()} ." for name in names)
