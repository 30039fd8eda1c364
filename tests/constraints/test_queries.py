"""Users' SPARQL queries as constraints."""

import csv
import os
import random

import pyoxigraph
import pytest
import rdflib

import icv
from icv.constraints.answers import as_stored
from icv.knowledge.inputs import Inputs
from icv.query import dcq
from icv.query.evaluation.by_bindings import compile_search, distinct_solutions
from icv.query.rolling_up import ROLLED_UP
from icv.query.sparql.reading import read_query
from icv.reasoning.datalog.rules import AUXILIARY
from icv.validation.run import prepare
from tests.support.explained import some
from tests.support.running import EX, PREFIXES, run_cli, write_turtle

HEADER = PREFIXES.replace("@prefix", "PREFIX").replace(" .\n", "\n")
DATA = ":a a :A ; :p :b . :b a :B ; :q :c . :c a :C . :d a :A ; :p :c . :e a :A ."


def write_query(path, query):
    path.write_text(HEADER + query + "\n", encoding="utf-8")
    return path


def run(tmp_path, query, data=DATA, ontology=None, **options):
    return icv.validate(
        write_turtle(tmp_path / "data.ttl", data),
        constraints=write_query(tmp_path / "q.rq", query),
        ontology=write_turtle(tmp_path / "ontology.ttl", ontology),
        **options,
    )


def rows(report):
    found = (v._answer for v in report.violations if v.kind == "constraint")
    return sorted(" ".join(term.value.removeprefix(EX) for term in row) for row in found)


def read(query):
    return read_query(HEADER + query, "q.rq", "file:///q.rq")


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("SELECT ?x { ?x a :A }", ["a", "d", "e"]),
        ("select * where { ?z :p ?y . $y :q ?x } order by desc(?x)", ["a b c"]),
        ("SELECT ?y ?x { ?x :p ?y }", ["b a", "c d"]),
        ("SELECT * { :a :p :b }", [""]),
        ("SELECT ?x { ?x a :A FILTER NOT EXISTS { ?x :p ?y . ?y a :B } }", ["d", "e"]),
        ("SELECT ?x { ?x a :A FILTER NOT EXISTS { ?x :p ?y FILTER NOT EXISTS { ?y a :B } } }", ["a", "e"]),
        ("SELECT ?x { ?x a :A FILTER EXISTS { ?x :p ?y } FILTER NOT EXISTS { ?y :q ?x } }", ["a", "d"]),
        ("SELECT ?x { ?x a :A MINUS { ?x :p ?y } }", ["e"]),
        ("SELECT ?x { ?x a :A MINUS { ?x :p ?y . ?y a :B } ?y a :C }", ["d", "e"]),
        ("SELECT ?x { { ?x :q ?y } UNION { ?x a :C } }", ["b", "c"]),
        ("SELECT ?x { ?x :p ?y FILTER (?y = :b || !(?x != :e) && sameTerm(?x, ?y)) }", ["a"]),
        ("SELECT ?x { ?x a :A FILTER (?x IN (:a, :d) && ?x NOT IN (:d) && ?x NOT IN ()) }", ["a"]),
        ("SELECT ?x { VALUES ?x { :a :z } FILTER NOT EXISTS { ?x a :A } }", ["z"]),
        ("SELECT ?x { ?x :p ?y } VALUES (?x ?y) { (:a :b) (:d :b) }", ["a"]),
        ("SELECT ?x { ?x a :A VALUES ?x { } }", []),
        ("SELECT ?x ?y { ?x ^(:p/:q) ?y }", ["c a"]),
        ("SELECT ?x { ?x :p/:q/^:p/a :A }", ["a"]),
        ("SELECT ?x { ?x :p [ :q [ a :C ] ; a :B ], [] ; a :A }", ["a"]),
        ("SELECT ?x { [ a :A ] :p ?x }", ["b", "c"]),
        ("SELECT ?x { ?x a owl:Thing FILTER NOT EXISTS { ?x a :A } }", ["b", "c"]),
    ],
)
def test_the_fragment(tmp_path, query, expected):
    assert read(query).outside_fragment is None
    report = run(tmp_path, query)
    assert rows(report) == expected
    assert report.exit_code == bool(expected)


@pytest.mark.parametrize(
    ("query", "construct", "count"),
    [
        ("SELECT ?x ?y { ?x a :A OPTIONAL { ?x :p ?y } }", "OPTIONAL", 3),
        ("SELECT (COUNT(*) AS ?n) { ?x a :A }", "COUNT", 1),
        ("SELECT ?x { ?x a :A } GROUP BY ?x", "GROUP BY", 3),
        ("SELECT ?y { ?x a :A BIND (BNODE() AS ?y) }", "BIND", 3),
        ("SELECT ?x { ?x :p ?y FILTER (?x<?y&&?y>-1.5) }", "comparison <", 0),
        ("SELECT ?x { ?x :p ?y FILTER (?y != 1) }", "comparison with the value 1", 2),
        ("SELECT ?x { ?x :p ?y FILTER (?y -1.5 = ?x) }", "arithmetic", 0),
        ("SELECT ?x { ?x :p ?y FILTER isIRI(?y) }", "ISIRI", 2),
        ("SELECT ?x { ?x ?p :c }", "variable predicate", 2),
        ("SELECT ?c { :a a ?c }", "variable class", 1),
        ("SELECT ?x { :a :p* ?x }", "path with *", 2),
        ("SELECT ?x { :a :p+ ?x }", "path with +", 1),
        ("SELECT ?x { ?x :p|:q :c }", "alternative path", 2),
        ("SELECT ?x { ?x !:p :c }", "negated property set", 1),
        ("SELECT ?x { { SELECT ?x { ?x a :A } } }", "subquery", 3),
        ("SELECT ?x { ?x a :A } LIMIT 2", "LIMIT", 2),
        ("SELECT ?x { ?x rdfs:subClassOf ?y }", "rdfs:subClassOf", 0),
        ("SELECT ?x { ?x a owl:Class }", "owl:Class", 0),
        ("SELECT ?x { ?x :p (:a) }", "RDF list", 0),
        ("SELECT ?x { ?x a :A MINUS { ?y a :A } }", "MINUS", 3),
        ("SELECT ?x { ?x a :A VALUES ?x { UNDEF } }", "UNDEF", 3),
        ("SELECT ?y { ?x a :A }", "?y", 1),
        ("SELECT ?x { ?x a :A { FILTER (?x != :a) } }", "?x", 0),
        ("SELECT ?x ?y { { ?x a :B } UNION { ?y a :B } }", "UNION", 2),
        ("SELECT ?x { ?x :p _:b . _:b :q _:c . _:c :q _:b }", "cycle", 0),
        ("SELECT ?x ?y { ?x :p [ :q ?y ] }", "blank nodes that link", 1),
    ],
)
def test_outside_the_fragment_is_named_and_still_runs(tmp_path, query, construct, count):
    report = run(tmp_path, query)
    assert construct in read(query).outside_fragment
    assert len({v.id for v in report.violations}) == len(report.violations) == count
    assert report.exit_code == bool(count)
    assert "urn:icv:" not in icv.render(report) + icv.render(report, "json")


@pytest.mark.parametrize(
    ("query", "cause", "line"),
    [
        ("ASK { ?x a :A }", "not ASK", 7),
        ("CONSTRUCT WHERE { ?x a :A }", "not CONSTRUCT", 7),
        ("DESCRIBE :a", "not DESCRIBE", 7),
        ("INSERT DATA { :a a :A }", "not an update", 7),
        ("SELECT ?x {\nSERVICE SILENT <urn:example:none> { ?x a :A } }", "SERVICE", 8),
        ("SELECT ?x { SERVICESILENT<urn:example:none>{ ?x a :A } }", "not valid SPARQL", 7),
        ("SELECT ?x {\n?x a ex:A\n}", "prefix ex: is not declared", 8),
        ("SELECT ?x {\n?x a }", "not valid SPARQL", 8),
        ("SELEKT ?x { }", "not valid SPARQL", 7),
        ("", "no query", None),
        ("SELECT * " + "{" * 500 + "}" * 500, "nested past the limit", 7),
    ],
    ids=lambda value: str(value)[:20],
)
def test_errors(tmp_path, query, cause, line):
    with pytest.raises(icv.InputError, match=cause) as caught:
        run(tmp_path, query)
    assert caught.value.location == (str(tmp_path / "q.rq"), line)


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("SELECT ?x { GRAPH ?g { ?x a :A } }", "GRAPH"),
        ("SELECT ?x FROM :g { ?x a :A }", "FROM"),
        ("SELECT ?x { ?x a :A FILTER :unknown(?x) }", "unknown"),
    ],
)
def test_what_cannot_run_never_passes(tmp_path, query, cause):
    report = run(tmp_path, query)
    assert (report.exit_code, report.constraints[0].status) == (3, "skipped")
    assert cause in report.constraints[0].reason


def test_service_is_an_ordinary_name(tmp_path):
    assert rows(run(tmp_path, "SELECT ?service { ?service a :Service } # SERVICE", ":a a :Service .")) == [
        "a"
    ]


def test_deep_nesting(tmp_path):
    nested = "".join(f"FILTER NOT EXISTS {{ ?v{i} :p ?v{i + 1} " for i in range(30)) + "}" * 30
    report = run(tmp_path, f"SELECT ?v0 {{ ?v0 a :A {nested} }}", ":a a :A ; :p :a .")
    assert rows(report) == ["a"]
    assert report.constraints[0].axiom.startswith("Q(v0)")


@pytest.mark.parametrize("tail", ["", "LIMIT 9"])
def test_reasoning_and_equal_names(tmp_path, tail):
    data = ":a a :D . :z owl:sameAs :a ; :p :y . :y owl:sameAs :b ."
    report = run(tmp_path, f"SELECT ?x {{ ?x a :A ; :p :y }} {tail}", data, ":D rdfs:subClassOf :A .")
    assert rows(report) == ["a"]
    assert rows(run(tmp_path, f"SELECT ?x {{ :z :p ?x . :a :p ?x }} {tail}", data)) == ["b"]


@pytest.mark.parametrize("tail", ["", "LIMIT 9"])
def test_data_only(tmp_path, tail):
    assert rows(
        run(tmp_path, f"SELECT ?x {{ ?x a :A }} {tail}", ":a a :A .", ":o a :A .", data_only=True)
    ) == ["a"]


@pytest.mark.parametrize(
    ("asked", "stored", "matches"),
    [
        ("1.0", '"01"^^xsd:int', True),
        ("-1.50", "-1.5", True),
        ("1e0", "1", False),
        ('"a\tb"@EN', r'"a\tb"@en', True),
        (r'"\u00e9abcd"', '"éabcd"', True),
        ('"300"^^xsd:byte', "300", False),
        ("true", '"1"^^xsd:boolean', True),
        (r":a\.b", "<http://example.org/a.b>", True),
    ],
)
def test_constants_keep_their_value(tmp_path, asked, stored, matches):
    assert rows(run(tmp_path, f"SELECT ?x {{ ?x :p {asked} }}", f":a :p {stored} .")) == ["a"] * matches


def test_a_violation_shows_its_row(tmp_path):
    report = run(tmp_path, "SELECT ?x ?n ?y { ?x :n ?n ; :p ?y }", ':a :p :b, :c ;\n:n "01"^^xsd:int .')
    first, second = report.violations
    assert first.id != second.id
    assert (first.focus, first.value.toPython(), first.location.line) == (EX.a, 1, 8)
    assert first.message == 'a matches the query: ?x = a, ?n = "01"^^xsd:int, ?y = b'


def test_the_view_is_plain_rdf(tmp_path):
    data = ":a :p [ :n 1.5 ], <http://example.org/a b> ; a [ owl:onProperty :p ; owl:allValuesFrom :B ] ."
    assert len(run(tmp_path, "SELECT ?x { ?x a :B FILTER isBlank(?x) }", data).violations) == 1
    assert run(tmp_path, 'SELECT * { ?s ?p ?o FILTER CONTAINS(CONCAT(STR(?p), STR(?o)), "icv") }', data)
    query = "SELECT ?c { ?c a owl:Class FILTER NOT EXISTS { ?c rdfs:label ?l } }"
    assert rows(run(tmp_path, query, DATA + ':A a owl:Class ; rdfs:label "A" .', ":B a owl:Class .")) == ["B"]


def test_a_spelling_that_the_engine_loses_never_passes(tmp_path):
    query = "SELECT ?x { ?x :n ?n FILTER (DATATYPE(?n) != xsd:integer) }"
    assert run(tmp_path, query, ':a :n 1 ; :m "1"^^xsd:int .').exit_code == 0
    assert rows(run(tmp_path, query, ":a :n 1.0 .")) == ["a"]
    assert run(tmp_path, query, ':a :n "1"^^xsd:int .').exit_code != 0
    assert run(tmp_path, query.replace(":n", "?p"), ':a :m "1"^^xsd:int .').exit_code != 0


EXAMPLE_17 = "SELECT ?x { ?x a :A ; :p [ a :B ; :q [ a :C ] ] }"


def both(one, other):
    return f"[ owl:intersectionOf ({one} {other}) ]"


ROLLED = some(":p", both(":B", some(":q", ":C")))


@pytest.mark.parametrize("reasoner", ["auto", "rl", "owlrl"])
@pytest.mark.parametrize(
    ("data", "ontology", "holds"),
    [
        (f":a a :A, {ROLLED} .", None, True),
        (":a a :A, :D .", f":D rdfs:subClassOf {ROLLED} .", True),
        (f":a a :A ; :p :b . :b a :B, {some(':q', ':C')} .", None, True),
        (
            f":a a :A, {some(':r', ':E')} .",
            f":r rdfs:subPropertyOf :p ; rdfs:range :B . :E rdfs:subClassOf {some(':q', both(':C', ':F'))} .",
            True,
        ),
        (f":a a :A, {some(':p', ':B')}, {some(':p', some(':q', ':C'))} .", None, False),
        (f":a a :A, [ owl:unionOf (:F {ROLLED}) ] .", None, False),
    ],
)
def test_blank_nodes_need_no_named_witness(tmp_path, data, ontology, holds, reasoner):
    report = run(tmp_path, EXAMPLE_17, data, ontology, reasoner=reasoner)
    assert rows(report) == ["a"] * holds
    assert "query-" not in icv.render(report, "json")


def test_variables_need_a_named_witness(tmp_path):
    data = f":a a :A, {ROLLED} ."
    assert rows(run(tmp_path, "SELECT ?x { ?x :p ?y }", data)) == []
    assert rows(run(tmp_path, "SELECT ?x { ?x :p [] }", data)) == ["a"]


def test_rules_for_a_rolled_up_class_name_the_axioms_behind_them(tmp_path):
    data = write_turtle(
        tmp_path / "d.ttl", f":a a {some(':p', both(':E', some(':q', ':C')))} . :E rdfs:subClassOf :B ."
    )
    knowledge = prepare(Inputs.of(data, write_query(tmp_path / "q.rq", EXAMPLE_17))).knowledge
    assert ROLLED_UP.startswith(AUXILIARY)
    assert knowledge.schema.rolled_up.items() <= knowledge.program.expressions.items()
    stated = {s.axiom for s in knowledge.schema.inferred}
    assert any(stated <= set(rule.sources) for rule in knowledge.rules)


def test_ids_follow_from_meaning():
    def key(query):
        return read(query).key

    one = "SELECT ?x { ?x a :A ; :p ?y, ?z . ?y :q ?z FILTER NOT EXISTS { ?z :n 1 } FILTER (?y != ?x) }"
    other = """PREFIX e: <http://example.org/> # note
        SELECT DISTINCT ?s { FILTER (?s != ?b) ?b e:q ?a . ?s e:p ?a, ?b ; rdf:type e:A MINUS { ?a e:n 1.0 } }"""
    assert key(one) == key(other) != key(one.replace("?z :n", "?y :n"))
    union = "SELECT ?x { { ?x :p ?y . ?y :q ?z } UNION { ?x :q ?y } }"
    assert key(union) == key(union.replace("?x :q ?y", "?x :q ?w"))
    nested = "SELECT ?x { ?x :p ?y FILTER EXISTS { ?y :q ?z FILTER NOT EXISTS { ?z :p ?y } } }"
    assert key(nested) != key(nested.replace("?z :p ?y", "?y :p ?z"))
    assert key("SELECT ?x ?y { ?x :p ?y }") != key("SELECT ?y ?x { ?x :p ?y }")
    assert key("SELECT ?x { ?x :p* ?y }") == key("select ?a {\n?a <http://example.org/p>* ?b } # note")


@pytest.mark.parametrize("name", ["q.rq", "q.sparql", "q", "q.ttl", "q.txt"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_and_folders(tmp_path, name, encoding):
    data = write_turtle(tmp_path / "data.ttl", DATA)
    (folder := tmp_path / "checks").mkdir()
    (folder / name).write_text(f"# No Bs\nSELECT ?x {{ ?x a <{EX.B}> }}", encoding=encoding, newline="\r\n")
    for given, checks in ((data, folder / name), (data, folder), (tmp_path, folder)):
        report = icv.validate(given, constraints=checks)
        assert (rows(report), report.constraints[0].label) == (["b"], "No Bs")


def test_queries_beside_axioms(tmp_path):
    data = write_turtle(tmp_path / "data.ttl", DATA)
    (folder := tmp_path / "checks").mkdir()
    write_turtle(folder / "axioms.rq", ":C rdfs:subClassOf :A .")
    write_query(folder / "one.rq", "SELECT ?value ?focus { ?value :p ?focus . ?focus a :B }")
    write_query(folder / "two.rq", "SELECT ?x { ?x a :A OPTIONAL { ?x :p ?y } # note\nFILTER (!BOUND(?y)) }")
    report = icv.validate(data, constraints=folder)
    assert rows(report) == ["a b", "c", "e"]
    assert {c.label for c in report.constraints} == {None, "one.rq", "two.rq"}

    translation = icv.translate(folder)
    found = rdflib.Graph().parse(data).query(translation.text)
    assert {(r.focus, r.value, str(r.constraint)) for r in found} == {
        (v.focus, v.value, v.constraint) for v in report.violations
    }
    as_dcq = icv.translate(folder, to="dcq")
    assert (len(as_dcq.queries), as_dcq.exit_code) == (2, 3)
    assert "OPTIONAL" in as_dcq.skipped[0].reason


def test_a_query_given_as_data(tmp_path):
    query = write_query(tmp_path / "q.rq", EXAMPLE_17)
    result = run_cli("validate", query, "-c", write_turtle(tmp_path / "c.ttl", ":A rdfs:subClassOf :B ."))
    assert result.returncode == 2
    assert "give it with -c" in result.stderr


@pytest.mark.parametrize("tail", ["", "LIMIT 9"])
def test_near_misses(tmp_path, tail):
    report = run(tmp_path, f"SELECT ?x {{ ?x a <https://example.org/A> }} {tail}")
    assert any("but it has <http://example.org/A>" in warning for warning in report.warnings)


def test_a_shared_value_is_searched_once(tmp_path):
    data = write_turtle(tmp_path / "d.ttl", " ".join(f":i{i} a :A ; :p :hub ." for i in range(200)))
    query = "SELECT ?x { ?x a :A FILTER NOT EXISTS { ?x :p ?h . ?y :p ?h . ?y a :B } }"
    store = prepare(Inputs.of(data, write_query(tmp_path / "q.rq", query))).knowledge.store
    seen = []

    class Counting:
        def match(self, *pattern):
            for triple in store.match(*pattern):
                seen.append(triple)
                yield triple

        def __contains__(self, triple):
            return triple in store

    parsed = read(query).query
    assert len(distinct_solutions(parsed.body, parsed.head, Counting())) == 200
    assert len(seen) <= 1000


NAMES = [":a", ":b", ":c", ":d"]


def random_group(rng, depth):
    def term():
        return rng.choice(["?x", "?x", "?y", "?y", "?z", rng.choice(NAMES)])

    def condition(level):
        kind = rng.randrange(6 if level else 4)
        if kind > 3:
            return f"{rng.choice(['', '!'])}({condition(0)} {rng.choice(['&&', '||'])} {condition(0)})"
        if kind > 1 and depth:
            return f"{rng.choice(['', 'NOT '])}EXISTS {random_group(rng, depth - 1)}"
        return rng.choice([f"{term()} = {term()}", f"?x != {term()}", f"?x NOT IN ({term()}, :a)"])

    parts = [rng.choice(["?x a :A .", "?x :p ?y .", "?y :q ?x .", "?x :q ?z ."])]
    for _ in range(rng.randrange(3)):
        match rng.randrange(9 if depth else 6):
            case 0:
                parts.append(f"{term()} a {rng.choice([':A', ':B'])} .")
            case 1:
                parts.append(f"{term()} {rng.choice([':p', ':q', '^:p', ':p/:q'])} {term()} .")
            case 2:
                tree = rng.choice(["[]", "[ a :B ]", "[ :q [ ^:p :a ] ; a :A ]"])
                parts.append(f"{term()} :p {tree} ." if rng.random() < 0.5 else f"{tree} :q {term()} .")
            case 3:
                parts.append(f"VALUES {rng.choice(['?x', '?y'])} {{ {' '.join(rng.sample(NAMES, 3))} }}")
            case 4 | 5 | 6:
                parts.append(f"FILTER ({condition(1)})")
            case 7:
                parts.append(f"MINUS {random_group(rng, depth - 1)}")
            case 8:
                parts.append(f"{random_group(rng, depth - 1)} UNION {random_group(rng, depth - 1)}")
    rng.shuffle(parts)
    return "{ " + " ".join(parts) + " }"


@pytest.mark.parametrize("seed", range(12 * int(os.environ.get("ICV_SEEDS", "1"))))
def test_random_queries_agree_with_oxigraph(tmp_path, seed):
    rng = random.Random(seed)
    facts = [f"{s} {p} {o} ." for s in NAMES for p in (":p", ":q") for o in NAMES if rng.random() < 0.35]
    facts += [f"{s} a {cls} ." for s in NAMES for cls in (":A", ":B") if rng.random() < 0.6]
    data = write_turtle(tmp_path / "data.ttl", " ".join(facts))
    plain = pyoxigraph.Store()
    plain.load(path=data)
    files = [
        write_query(
            tmp_path / f"{i}.rq", f"SELECT {rng.choice(['?x', '?x', '?y ?x', '*'])} {random_group(rng, 2)}"
        )
        for i in range(25)
    ]
    knowledge = (run := prepare(Inputs.of(data, files))).knowledge
    inside = [constraint for constraint in run.checks if constraint.queries]
    assert len(inside) >= 5
    for constraint in inside:
        (query,), text = as_stored(knowledge, constraint.queries), constraint.select.text
        expected = {tuple(row[v] for v in query.head) for row in plain.query(text)}
        assert set(constraint.rows(knowledge)) == expected, text
        search = compile_search(query.body, (), knowledge.store)
        assert {tuple(b[v] for v in query.head) for b in search({})} == expected, text
        assert query.body == dcq.FALSE or set(dcq.free_variables(query.body)) == set(query.head)


def test_lubm_queries(shared_data):
    folder = shared_data / "lubm"
    with (folder / "queries/expected.tsv").open(encoding="utf-8", newline="") as table:
        expected = {row["query"]: int(row["answers"]) for row in csv.DictReader(table, delimiter="\t")}
    report = icv.validate(
        sorted(folder.glob("University0_*.owl")),
        constraints=folder / "queries",
        ontology=folder / "univ-bench.owl",
    )
    assert {os.path.basename(c.location.file)[:-3]: c.violations for c in report.constraints} == expected
    assert all(c.axiom.startswith("Q(") for c in report.constraints)
