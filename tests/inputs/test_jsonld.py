"""JSON-LD: contexts come from local files, and nothing is left out without a word."""

import json
import os
import random
import socket

import pyoxigraph
import pytest
import rdflib
from rdflib.compare import isomorphic

import icv
from icv import limits
from icv.inputs.syntax.job import Job, ReadOptions
from icv.inputs.syntax.jsonld import reader as jsonld
from tests.support.running import PREFIXES, run_cli, write_turtle

E = "http://example.org/"
URL = "https://contexts.invalid/main.jsonld"
OTHER = "https://contexts.invalid/other.jsonld"
VOCAB = {"@vocab": E, "@base": E}
XSD = "http://www.w3.org/2001/XMLSchema#"


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    monkeypatch.setattr(socket, "socket", lambda *_, **__: pytest.fail("a socket was opened"))


def save(path, document):
    if not isinstance(document, str | bytes):
        document = json.dumps(document, indent=1)
    path.write_bytes(document if isinstance(document, bytes) else document.encode())
    return path


@pytest.fixture
def read(tmp_path):
    """Gives the quads and the job. `contexts` maps a URL to the value of its @context."""

    def read(document, contexts=None, strict=False):
        path = save(tmp_path / "data.jsonld", document)
        files = {
            url: str(save(tmp_path / f"context{number}.json", {"@context": context}))
            for number, (url, context) in enumerate((contexts or {}).items())
        }
        job = Job(
            str(path), path.as_uri(), lambda: path.open("rb"), ReadOptions(strict=strict, contexts=files)
        )
        return [quad for quad, _, _ in jsonld.parse(job, "jsonld")], job

    return read


def refusal(read, *args, **options):
    with pytest.raises(icv.InputError) as caught:
        read(*args, **options)
    return caught.value


def assert_triples(quads, turtle):
    found = rdflib.Graph().parse(data="".join(f"{quad.triple} .\n" for quad in quads), format="nt")
    expected = rdflib.Graph().parse(data=PREFIXES + turtle, format="turtle")
    assert isomorphic(found, expected), found.serialize(format="nt")


def a(context, **members):
    return {"@context": context, "@id": E + "a", **members}


FEATURES = [
    ({"@id": E + "a", E + "p": [{"@value": "x", "@language": "en"}]}, ':a :p "x"@en .'),
    (a({"is": "@type", "kind": "is", "A": E + "A"}, kind="A"), ":a a :A ."),
    (a({"ex": E, "p": {"@id": "ex:p", "@type": "@id"}}, p="ex:b"), ":a :p :b ."),
    (a({"p": {"@id": E + "p", "@container": "@list"}}, p=[1, [2]]), ":a :p (1 (2)) ."),
    (a({"p": {"@id": E + "p", "@container": "@language"}}, p={"en": "x"}), ':a :p "x"@en .'),
    (a({"p": {"@id": E + "p", "@container": "@index"}}, p={"any": {"p": 1}}), ":a :p [ :p 1 ] ."),
    (a({"p": {"@id": E + "p", "@container": "@id"}}, p={E + "b": {"p": 1}}), ":a :p :b . :b :p 1 ."),
    (a({"p": {"@id": E + "p", "@container": "@type"}, "B": E + "B"}, p={"B": {}}), ":a :p [ a :B ] ."),
    (a({"p": {"@reverse": E + "p"}}, p={"@id": E + "b"}), ":b :p :a ."),
    (a(VOCAB, **{"@reverse": {"p": {"@id": "b"}}}), ":b :p :a ."),
    (a({"more": "@nest", "p": E + "p"}, more={"p": 1}), ":a :p 1 ."),
    (a(VOCAB, **{"@included": [{"@id": "b", "p": True}]}), ":b :p true ."),
    (a(VOCAB, **{"@graph": [{"@id": "b", "p": {"@set": [1, None]}}]}), ":b :p 1 ."),
    (a({"p": {"@id": E + "p", "@context": {"q": E + "q"}}}, p={"q": {"q": 1}}), ":a :p [ :q [ :q 1 ] ] ."),
    (a({"A": {"@id": E + "A", "@context": {"p": E + "p"}}}, p=1, **{"@type": "A"}), ":a a :A ; :p 1 ."),
    ({"p": 1, "@id": "a", "@context": VOCAB}, ":a :p 1 ."),
    ([a(VOCAB, p=1), a(VOCAB, p=2)], ":a :p 1, 2 ."),
    ([a(VOCAB, p=1), a({"p": E + "q"}, p=2)], ":a :p 1 ; :q 2 ."),
    ([], ""),
    ({}, ""),
]


@pytest.mark.parametrize(("document", "turtle"), FEATURES)
def test_ordinary_documents_are_read_without_a_word(read, document, turtle):
    quads, job = read(document, strict=True)
    assert_triples(quads, turtle)
    assert job.warnings == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(read, encoding):
    text = json.dumps(a(VOCAB, p="é😀"), indent=1, ensure_ascii=False).replace("\n", "\r\n")
    assert_triples(read(text.encode(encoding))[0], ':a :p "é😀" .')


def test_graph_names_are_kept(read):
    quads, _ = read(a(VOCAB, **{"@graph": {"@id": "b", "p": 1}}))
    assert [quad.graph_name.value for quad in quads] == [E + "a"]
    quads, _ = read([a(VOCAB, p=1), a(VOCAB, p=2)])
    assert {quad.graph_name for quad in quads} == {pyoxigraph.DefaultGraph()}


def test_the_order_is_the_same_every_time(read):
    members = {f"p{n}": {"q": n, "r": {"s": -n}} for n in range(30)}
    members |= {key: {key[1:]: {"q": key}} for key in ("@graph", "@included", "@reverse", "@nest")}
    document = {**members, "@type": ["B", "A"], "@context": VOCAB}
    runs = [
        [(q.predicate, isinstance(q.object, pyoxigraph.Literal) and q.object) for q in read(document)[0]]
        for _ in range(5)
    ]
    assert all(run == runs[0] for run in runs)


def test_prefixes_come_from_the_context(read):
    _, job = read(a([URL, {"sub": "ex:sub#", "name": "ex:name"}], name=1), {URL: {"ex": E, "@vocab": XSD}})
    assert job.prefixes == {"": XSD, "ex": E, "sub": E + "sub#"}


REMOTE = [
    (a(URL, p=1), ":a :p 1 ."),
    (a([{"q": E + "q"}, URL], p=1, q=2), ":a :p 1 ; :q 2 ."),
    (a({"q": E + "q"}, q=[{"@context": URL, "p": 1}]), ":a :q [ :p 1 ] ."),
    (a({"q": {"@id": E + "q", "@context": URL}}, q={"p": 1}), ":a :q [ :p 1 ] ."),
    (a({"A": {"@id": E + "A", "@context": [URL]}}, p=1, **{"@type": "A"}), ":a a :A ; :p 1 ."),
    (a({"@import": URL, "q": E + "q"}, p=1, q=2), ":a :p 1 ; :q 2 ."),
    (a({"@import": URL, "p": E + "q"}, p=1), ":a :q 1 ."),
]


@pytest.mark.parametrize(("document", "turtle"), REMOTE)
def test_a_remote_context_is_read_from_its_file(read, document, turtle):
    assert_triples(read(document, {URL: {"p": E + "p"}}, strict=True)[0], turtle)


@pytest.mark.parametrize("document", [document for document, _ in REMOTE])
def test_a_remote_context_without_a_file_is_an_error(read, document):
    error = refusal(read, document)
    assert f"--context {URL}=FILE" in error.cause
    assert URL in json.dumps(document, indent=1).splitlines()[error.location.line - 1]


def test_contexts_refer_to_others(read):
    contexts = {URL: ["other.jsonld", OTHER, {"q": "ex:q"}], OTHER: {"ex": E}}
    assert_triples(read(a(URL, q=1), contexts)[0], ":a :q 1 .")
    error = refusal(read, a(URL, q=1), {URL: ["other.jsonld"]})
    assert OTHER in error.cause
    assert error.location.file.endswith("context0.json")
    assert error.location.line == 3


def test_a_context_beside_the_document(read, tmp_path):
    (tmp_path / "my contexts").mkdir()
    save(tmp_path / "my contexts/one.json", {"@context": "two.json"})
    save(tmp_path / "my contexts/two.json", json.dumps({"@context": VOCAB}).encode("utf-16"))
    assert_triples(read(a("my%20contexts/one.json", p=1))[0], ":a :p 1 .")
    assert "--context absent.json=FILE" in refusal(read, a("absent.json")).cause


def test_a_document_cannot_name_a_file_by_its_full_path(read, tmp_path):
    path = save(tmp_path / "one.json", {"@context": VOCAB})
    for reference in (str(path), path.as_uri(), str(path).replace("/", "%2F")):
        assert "--context" in refusal(read, a(reference, p=1)).cause


@pytest.mark.parametrize(
    ("text", "cause", "line"), [("{\n,}", "invalid JSON", 2), ('{"p": 1}', "@context", 1)]
)
def test_a_bad_context_file_is_named(read, tmp_path, text, cause, line):
    path = save(tmp_path / "one.json", text)
    error = refusal(read, a("one.json"))
    assert cause in error.cause
    assert error.location == (str(path), line)


def test_the_base_of_a_remote_context_is_ignored(read, tmp_path):
    (quad,), _ = read({"@context": URL, "@id": "a", "p": 1}, {URL: VOCAB})
    assert quad.subject.value == (tmp_path / "a").as_uri()


@pytest.mark.parametrize("contexts", [{URL: URL}, {URL: [OTHER], OTHER: [VOCAB, URL]}])
def test_a_context_that_includes_itself_is_an_error(read, contexts):
    assert "cyclic" in refusal(read, a(URL), contexts).cause


def test_scoped_contexts_may_refer_to_each_other(read):
    contexts = {
        URL: {"p": {"@id": E + "p", "@context": OTHER}},
        OTHER: {"p": {"@id": E + "q", "@context": URL}},
    }
    quads, _ = read(a(URL, p={"p": {"p": {"p": {"p": {"p": 1}}}}}), contexts, strict=True)
    assert_triples(quads, ":a :p [ :q [ :p [ :q [ :p [ :q 1 ] ] ] ] ] .")


def test_a_scoped_context_may_import_its_own_file(read):
    contexts = {URL: {"p": {"@id": E + "p", "@context": {"@import": URL}}}}
    assert_triples(read(a(URL, p={"p": {"p": {"p": 1}}}), contexts)[0], ":a :p [ :p [ :p [ :p 1 ] ] ] .")


def test_many_records_may_name_one_large_context(read):
    records = [a(URL, p7=number) for number in range(3000)]
    assert len(read(records, {URL: {f"p{n}": f"{E}p{n}" for n in range(3000)}})[0]) == 3000


def test_contexts_that_multiply_are_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "CONTEXT_SIZE", 10_000)
    contexts = {f"{URL}{n}": [f"{URL}{n + 1}"] * 2 for n in range(40)} | {f"{URL}40": VOCAB}
    assert "limit" in refusal(read, a(URL + "0"), contexts).cause


@pytest.mark.parametrize("step", [1, -1])
def test_a_long_chain_of_terms_is_refused(read, step):
    context = {f"t{n}": f"t{n + 1}:x/" for n in range(20_000)[::step]} | {"t20000": E}
    assert "limit" in refusal(read, a(context)).cause
    assert "limit" in refusal(read, a({"unused": {"@id": E + "p", "@context": context}})).cause


def test_a_context_inside_a_json_literal_is_only_data(read):
    literal = {"@context": URL, "x": 1}
    context = {"p": {"@id": E + "p", "@type": "@json"}}
    document = a(context, p=literal, **{E + "q": {"@value": literal, "@type": "@json"}})
    assert [json.loads(quad.object.value) for quad in read(document, strict=True)[0]] == [literal, literal]


@pytest.mark.parametrize("iri", [E + "a[1]", E + "100%", E + "a b"])
def test_sloppy_iris_come_through(read, iri):
    (quad,), job = read({"@id": iri, iri: {"@id": iri}})
    assert [term.value for term in quad.triple] == [iri] * 3
    assert job.unchecked


def test_a_bad_language_tag_comes_through(read):
    (quad,), _ = read(a(VOCAB, p={"@value": "x", "@language": "en_US"}))
    assert quad.object.language.lower() == "en_us"


UNDEFINED = """{"@context": {"p": "http://example.org/p", "skip": null},
"@id": "http://example.org/a", "p": "nmae", "skip": {"unseen": 1},
"nmae": {"@id": "http://example.org/b", "p": 2},
"_:p": 3, "@Type": "x",
"@type": "Persn"}"""


def test_what_the_context_does_not_define_gives_one_warning(read):
    quads, job = read(UNDEFINED)
    assert [quad.predicate.value.rpartition("/")[2] for quad in quads] == ["22-rdf-syntax-ns#type", "p"]
    (warning,) = job.warnings
    assert warning.startswith(f"{job.name}:3: ")
    assert all(f'"{name}"' in warning for name in ("nmae", "_:p", "@Type", "Persn"))
    assert "skip" not in warning
    assert "unseen" not in warning
    assert str(refusal(read, UNDEFINED, strict=True)) == warning


@pytest.mark.parametrize(
    ("document", "name"),
    [
        (a({"p": "q"}, p=1), "p"),
        (a(VOCAB, p={"@context": None, "q": 1}), "q"),
        (a({"A": {"@id": E + "A", "@context": {"p": E + "p"}}}, p={"p": 1}, **{"@type": "A"}), "p"),
        (a({}, **{"@reverse": {"p": {"@id": E + "b"}}}), "p"),
        (a({}, **{E + "p": {"unit": "kg", "@value": 1}}), "unit"),
        (a({}, **{E + "p": {"@value": "1", "@type": "int"}}), "int"),
        (a({}, **{E + "p": {"@value": "1", "@type": "xsd:int"}}), "xsd:int"),
        (a(VOCAB, **{"foaf:name": "x"}), "foaf:name"),
        (a({"name": "foaf:name"}, name="x"), "foaf:name"),
        (a(VOCAB, **{"@vocab": E}), "@vocab"),
        (a(VOCAB, p="x", **{"@language": "en"}), "@language"),
        (a(VOCAB, p={"@id": "@alice"}), "@alice"),
        (a({"p": {"@id": E + "p", "@type": "@id"}}, p="@alice"), "@alice"),
        ({"@graph": ["stray"]}, "stray"),
        ({"@graph": [{"@list": [a(VOCAB, p=1)]}]}, "@list"),
    ],
)
def test_nothing_is_left_out_silently(read, document, name):
    (warning,) = read(document)[1].warnings
    assert f'"{name}"' in warning
    assert refusal(read, document, strict=True).location.line


def test_many_undefined_keys_are_counted(read):
    (warning,) = read(a({}, **{f"key{n}": n for n in range(500)}))[1].warnings
    assert warning.endswith('"key9" and 490 more')


def test_a_repeated_key_is_refused_unless_it_says_the_same(read):
    text = f'{{"@id": "{E}a",\n"{E}p": 1,\n"{E}q": {{"{E}p": 0}},\n"{E}p": %s}}'
    error = refusal(read, text % 2)
    assert (error.location.line, "twice" in error.cause) == (4, True)
    assert len(read(text % 1)[0]) == 3


@pytest.mark.parametrize(
    ("number", "value", "datatype"),
    [
        ("9007199254740993", "9007199254740993", "integer"),
        ("1.0", "1", "integer"),
        ("0.1234567890123456789", "1.234567890123456789E-1", "double"),
        ("1e400", "1.0E400", "double"),
        pytest.param("1" + "0" * 5000, "1.0E5000", "double", id="long"),
    ],
)
def test_numbers_keep_their_meaning(read, number, value, datatype):
    (quad,), _ = read(f'{{"@context": "{URL}", "p": {number}}}', {URL: VOCAB})
    assert (quad.object.value, quad.object.datatype.value) == (value, XSD + datatype)


@pytest.mark.parametrize(("start", "end"), [("[", "]"), (f'{{"{E}p":', "}")])
def test_nesting_has_a_limit(read, start, end):
    def nested(depth):
        return f'{{"{E}p":\n{start * (depth - 1)}1{end * (depth - 1)}}}'

    assert read(nested(limits.JSON_DEPTH))[0]
    for depth in (limits.JSON_DEPTH + 1, 200_000):
        error = refusal(read, nested(depth))
        assert (error.location.line, "limit" in error.cause) == (2, True)


@pytest.mark.parametrize(
    "text", ['{"name": "x"}', '{"name": "x", "build:all": {"a": 1}}', '[{"id": 1}]', "[1, 2]", "5", "null"]
)
def test_plain_json_is_refused(read, text):
    assert "not JSON-LD" in refusal(read, text).cause


@pytest.mark.parametrize(
    ("member", "cause"),
    [
        ('"p": 1 "q": 2', "expecting ','"),
        ('"p": [1,]', "comma"),
        ("'p': 1", "double quotes"),
        ('// a note\n"p": 1', "comments"),
        ('"p": "a\tb"', "control character"),
        ('"p": NaN', "NaN"),
        ('"p": -Infinity', "Infinity"),
        ('"p": "\\ud800"', "surrogate"),
        ('"p": 1}, {"q": 1', "more after"),
        ('"p": {"@id": 5}', "@id"),
        ('"p": {"@type": [5]}', "@type"),
        ('"p": {"q": 1, "@value": 2}', "@value"),
        ('"p": {"q": 1, "@list": [2]}', "@list"),
        ('"p": {"@context": 5}', "@context"),
        ('"p": {"@context": {"q": {"@container": "@bag"}}, "q": 1}', "@container"),
    ],
)
def test_an_error_names_its_line(read, member, cause):
    error = refusal(read, f'{{"@context": {json.dumps(VOCAB)},\n"o": {{"p": "NaN"}},\n{member},\n"z": 1}}')
    assert cause in error.cause
    assert error.location.line == 3


@pytest.mark.parametrize(
    ("text", "cause"), [("", "empty"), ('{"@id":\n', "ends too early"), (b'{"\xe9"}', "UTF-8")]
)
def test_a_damaged_file(read, text, cause):
    assert cause in refusal(read, text).cause


def mutate(rng, value):
    keys = [
        "@id",
        "@type",
        "@value",
        "@list",
        "@set",
        "@graph",
        "@context",
        "@container",
        "@reverse",
        "@nest",
        "p",
    ]
    if rng.random() < 0.06:
        return rng.choice([None, 1, True, "", "_:b", URL, [], {}, [value], {rng.choice(keys): value}, *keys])
    if isinstance(value, dict):
        return {rng.choice(keys) if rng.random() < 0.06 else k: mutate(rng, v) for k, v in value.items()}
    return [mutate(rng, item) for item in value] if isinstance(value, list) else value


def test_a_mutated_document_is_read_or_refused_with_a_line(read):
    outcomes = set()
    for seed in range(1000 * int(os.environ.get("ICV_SEEDS", "1"))):
        rng = random.Random(seed)
        document = mutate(rng, rng.choice(FEATURES + REMOTE)[0])
        try:
            read(document, {URL: mutate(rng, {"p": {"@id": E + "p", "@context": URL}})})
            outcomes.add("read")
        except icv.InputError as error:
            assert error.location.line, (document, error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_the_command_takes_a_context_and_shows_the_warning(tmp_path):
    data = save(tmp_path / "data.jsonld", a(URL, nmae="x", **{"@type": "A"}))
    context = save(tmp_path / "saved.json", {"@context": {"A": E + "A", "name": E + "name"}})
    rule = write_turtle(
        tmp_path / "c.ttl", ":A rdfs:subClassOf [ owl:onProperty :name ; owl:minCardinality 1 ] ."
    )
    command = ["validate", data, "-c", rule]
    refused = run_cli(*command)
    assert (refused.returncode, "data.jsonld:2" in refused.stderr) == (2, True)
    result = run_cli(*command, "--context", f"{URL}={context}")
    assert (result.returncode, '"nmae"' in result.stdout + result.stderr) == (1, True)
    assert run_cli(*command, "--context", f"{URL}={context}", "--strict").returncode == 2


def test_a_sloppy_iri_is_validated_and_strict_refuses_it(tmp_path):
    data = save(tmp_path / "data.jsonld", {"@id": E + "a[1]", "@type": [E + "A", E + "B"]})
    rule = write_turtle(tmp_path / "c.ttl", ":A owl:disjointWith :B .")
    report = icv.validate(data, constraints=rule)
    assert [str(violation.focus) for violation in report.violations] == [E + "a[1]"]
    assert len([warning for warning in report.warnings if "a[1]" in warning]) == 1
    with pytest.raises(icv.InputError):
        icv.validate(data, constraints=rule, strict=True)
