"""Each quick way gives just what the general one does."""

import json
import random
from dataclasses import fields

import pytest
import typer

import icv
from icv.cli import main
from icv.cli.shortcut import plain_arguments
from icv.errors import InputError
from icv.inputs import blobs, documents
from icv.inputs.syntax import text
from icv.inputs.syntax.job import ReadOptions
from icv.reasoning.datalog import materialise, partial
from icv.report.json import violation_json
from tests.oracle.seeds import seeds
from tests.support.random_turtle import random_axiom, random_constraint, random_triple
from tests.support.running import EX, check, write_turtle

XSD = "http://www.w3.org/2001/XMLSchema#"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"


def random_ntriples(rng):
    nodes = [f"<{EX}{name}>" for name in ("a", "b", "A", "é")] + ["_:x", "_:y.z"]
    values = [
        *nodes,
        '"s t"',
        '""',
        '"a \\" ."',
        '"x"@en',
        '"x"@EN-gb',
        f'"01"^^<{XSD}int>',
        f'"x"^^<{XSD}date>',
        '"a\tb"',
    ]
    predicates = [
        f"<{EX}p>",
        f"<{EX}unread>",
        f"<{EX}unread>",
        "<http://www.w3.org/2000/01/rdf-schema#label>",
    ]
    lines = []
    for subject in rng.choices(nodes, k=8):
        lines.append(f"{subject} <{RDF}type> <{EX}A> .")
        lines += [
            f"{subject} {rng.choice(predicates)} {rng.choice(values)} ." for _ in range(rng.randint(0, 4))
        ]
    lines = [
        rng.choice(
            [line] * 40 + [f" {line}", f"\n {line}", "\n " + line.partition(" ")[2]] * (rng.random() < 0.5)
        )
        for line in lines
    ]
    return "\n".join(lines) + rng.choice(["", "\n", "\n# end\n\n"])


def random_rdfxml(rng):
    def node(depth):
        name = rng.choice(["A", "rdf:Description", "x:B"])
        about = rng.choice([f"{EX}a", f"{EX}b/../c", "#d", "", f"{EX}e?x&amp;y"] * 4 + [None, "f"])
        inside = "\n".join(prop(depth) for _ in range(rng.randint(0, 3)))
        naming = rng.choice(["", " rdf:nodeID='m'", " rdf:nodeID='1'", " rdf:ID='d'"])
        naming = naming if about is None or rng.random() < 0.3 else f" rdf:about={about!r}"
        return f"<{name}{naming}>\n{inside}</{name}>"

    def prop(depth):
        name = rng.choice(["p", "x:q", "unread"] * 5 + ["rdf:li", "rdf:type"])
        forms = [
            f"<{name} rdf:resource='{EX}b'/>",
            f"<{name}> a &lt;\n<![CDATA[b]]></{name}>",
            f"<{name} xml:lang='EN'>c</{name}>",
            f"<{name} rdf:nodeID='m'/>",
        ]
        forms += [
            f"<{name} rdf:datatype='{XSD}int'>01</{name}>",
            f"<{name}>\n{node(depth - 1)} </{name}>" if depth else "",
        ]
        return rng.choice(
            forms * 6
            + [
                f"<{name}> </{name}>",
                f"<{name}/>",
                f"<{name} xml:lang='en'/>",
                f"<{name} rdf:datatype='{XSD}int'/>",
                f"<{name} rdf:parseType='Resource'/>",
            ]
        )

    base = rng.choice(["", f" xml:base='{EX}base'"])
    body = "\n<!-- c -->".join(node(2) for _ in range(3))
    return f"<rdf:RDF xmlns:rdf='{RDF}' xmlns='{EX}' xmlns:x='urn:x:'{base}>\n{body}\n</rdf:RDF>"


def damaged(rng, content):
    at = rng.randrange(len(content))
    stray = rng.choice(["", " ", '"', "<", ">", "\\", "\r", "\n", " .", "x", "\ufeff", "\t", "%", "\x00"])
    return content[:at] + stray + content[at + rng.randint(0, 1) :]


@pytest.mark.parametrize("seed", seeds(10))
@pytest.mark.parametrize(("suffix", "generate"), [("nt", random_ntriples), ("rdf", random_rdfxml)])
def test_the_plain_readers_read_as_the_general_ones(tmp_path, monkeypatch, suffix, generate, seed):
    rng, path = random.Random(seed), tmp_path / f"data.{suffix}"
    rules = write_turtle(
        tmp_path / "rules.ttl", ":A rdfs:subClassOf [ owl:onProperty :p ; owl:cardinality 1 ] ."
    )
    monkeypatch.setattr(text, "_BLOCK", 200)

    def read():
        document = documents.FileDocument(blobs.from_path(str(path)), 0, ReadOptions(), None)
        try:
            rows = list(document.rows())
            return (
                rows,
                document.prefixes,
                document.warnings,
                icv.render(icv.validate(path, constraints=rules), "json"),
            )
        except InputError as error:
            return str(error)

    for number in range(30):
        content = generate(rng)
        path.write_bytes((damaged(rng, content) if number % 3 else content).encode())
        quick = read()
        with monkeypatch.context() as patch:
            patch.setattr(documents, "_PLAIN", {})
            assert quick == read(), path.read_bytes()


def random_inputs(rng):
    facts = (random_triple(rng) for _ in range(25))
    data = "".join(
        " ".join(term.n3() for term in fact) + " .\n"
        for fact in facts
        if rng.random() < 0.1 or "sameAs" not in fact[1]
    )
    ontology = "\n".join(random_axiom(rng, False) for _ in range(4)) + rng.choice(
        ["", ":p a owl:TransitiveProperty ."]
    )
    ontology += "".join(
        f":{a} rdfs:subClassOf :{b} ." for a, b in (rng.sample("ABCDEFG", 2) for _ in range(6))
    )
    return data + ':b rdfs:label "Bee" .', "\n".join(random_constraint(rng) for _ in range(3)), ontology


@pytest.mark.parametrize("seed", seeds(60))
def test_leaving_facts_out_and_sharing_sentences_change_no_report(tmp_path, monkeypatch, seed):
    inputs = random_inputs(random.Random(seed))
    with monkeypatch.context() as patch:
        patch.setattr(partial, "LARGE_HIERARCHY", 0)
        patch.setattr(materialise, "_MANY", 0)
        quick = check(tmp_path, *inputs)
    monkeypatch.setattr("icv.knowledge.building.partial_materialisation", lambda rules, *_: (rules, [], []))
    monkeypatch.setattr("icv.constraints.axioms._plain_foci", lambda *_: None)
    general = check(tmp_path, *inputs)
    assert (quick.constraints, len(quick.violations)) == (general.constraints, len(general.violations))
    for one, other in zip(quick.violations, general.violations, strict=True):
        assert [getattr(one, field.name) for field in fields(one)] == [
            getattr(other, field.name) for field in fields(other)
        ]
    by_id = {entry["id"]: entry for entry in json.loads(icv.render(quick, "json"))["violations"]}
    assert by_id == {violation.id: violation_json(violation) for violation in quick.violations}
    if seed % 6 == 0:  # whose proofs need what was left out
        assert icv.render(quick, "html") == icv.render(general, "html")


@pytest.mark.parametrize("seed", range(5))
def test_a_plain_command_line_is_read_as_typer_reads_it(seed):
    rng, calls, plain = random.Random(seed), [], 0
    words = [
        "a.ttl",
        "-",
        "-c",
        "--ontology",
        "--strict",
        "--no-strict",
        "--no-config",
        "-o",
        "--update-baseline",
        "--reasoner",
    ]
    words += [
        "rl",
        "b.ttl",
        "c.ttl",
        "--graph",
        "--fail-on",
        *rng.sample(["--limit", "--", "--bad", "-cx", "--graph=g"], 1),
    ]

    def recorded(**arguments):
        calls.append(arguments)

    recorded.__signature__, recorded.__annotations__ = (
        main.validate.__signature__,
        main.validate.__annotations__,
    )
    command = typer.main.get_command(_app_of(recorded))
    for _ in range(60):
        line = rng.choices(words, k=rng.randint(0, 6))
        if (arguments := plain_arguments(main.validate, line)) is not None:
            command(line, standalone_mode=False)
            assert arguments == {
                name: None if value == [] else value for name, value in calls.pop().items()
            }, line
            plain += 1
    assert plain > 15


def _app_of(command):
    app = typer.Typer(add_completion=False)
    app.command()(command)
    return app


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.nt", "<urn:a> <urn:p> <urn:b> .\n\n <urn:p> <urn:c> .\n"),
        (
            "a.rdf",
            f"<rdf:RDF xmlns:rdf='{RDF}' xmlns='{EX}'>\n<A rdf:about='urn:a'>\n<:p>b</:p></A></rdf:RDF>",
        ),
    ],
)
def test_a_missing_part_is_not_made_up(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=f"{name}:3"):
        icv.validate(tmp_path / name, constraints=write_turtle(tmp_path / "rules.ttl", ":p rdfs:range :B ."))


def test_a_long_chain_is_described_the_same_with_or_without_its_closure(tmp_path):
    chain = " ".join(f":n{i:02} a :A ; :p :n{i + 1:02} ." for i in range(31))
    files = {
        "data": write_turtle(tmp_path / "d.ttl", chain),
        "constraints": write_turtle(
            tmp_path / "c.ttl", ":A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :B ] ."
        ),
        "ontology": write_turtle(tmp_path / "o.ttl", ":p a owl:TransitiveProperty ."),
    }
    messages = [violation.message for violation in icv.validate(**files).violations]
    assert messages[0] == "n00 has no p that is a B; found over 30 others"
    assert messages[1].startswith("n01 has no p that is a B; found n02, n03")
    assert messages[:2] == [violation.message for violation in icv.explain(**files, limit=2).violations][:2]
