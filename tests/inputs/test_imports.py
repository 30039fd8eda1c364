import functools
import gzip
import http.server
import threading

import pytest

import icv

PREFIXES = """@prefix : <urn:x:> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
"""
BASE = "http://vocabulary.invalid/base"
SUBCLASS = f"<{BASE}#> a owl:Ontology ; owl:imports <urn:main> . :Red rdfs:subClassOf :Wine ."
CATALOG = '<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">{}</catalog>'


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text, prefixes=PREFIXES):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(prefixes + text)

    write("data.ttl", ":w a :Red .")
    write("rules.ttl", ":Wine rdfs:subClassOf :Drink .")
    write("onto/main.ttl", f"<urn:main> a owl:Ontology ; owl:imports <{BASE}>, owl: .")
    return write


def status(*more, **options):
    """Invalid exactly when the import's subclass axiom was used."""
    return icv.validate(
        "data.ttl", constraints="rules.ttl", ontology=["onto/main.ttl", *more], **options
    ).status


def test_an_unresolved_import_names_the_ways_out(write):
    write("onto/broken.ttl", "<urn:o> a owl:Ontology ;; oops")
    write(
        "onto/other.ttl",
        f"<urn:other> a owl:Ontology ; owl:priorVersion <{BASE}> . <{BASE}> a owl:Ontology .",
    )
    with pytest.raises(
        icv.InputError, match=rf"main.ttl:3: .*<{BASE}>.*--fetch-imports.*--no-imports.*broken.ttl:3"
    ):
        status()
    assert status(imports=False) == "valid"


def test_through_a_given_file(write):
    write("elsewhere/b.ttl", SUBCLASS)
    assert status("elsewhere/b.ttl") == "invalid"


def test_through_a_data_file(write):
    write("data.ttl", ":w a :Red ." + SUBCLASS)
    assert status() == "invalid"


def test_through_a_neighbour_with_a_cycle(write, tmp_path):
    (tmp_path / "onto" / "any-name.gz").write_bytes(gzip.compress((PREFIXES + SUBCLASS).encode()))
    assert status() == "invalid"


def test_through_a_version_iri(write):
    write("onto/b.ttl", f"<urn:b> a owl:Ontology ; owl:versionIRI <{BASE}> . :Red rdfs:subClassOf :Wine .")
    assert status() == "invalid"


def test_through_a_relative_iri(write):
    write("onto/main.ttl", "<> owl:imports <../elsewhere/b c.ttl> .".replace(" c", "%20c"))
    write("elsewhere/b c.ttl", ":Red rdfs:subClassOf :Wine .")
    assert status() == "invalid"


def test_neighbours_that_disagree_are_not_chosen_between(write):
    write("onto/new.ttl", SUBCLASS)
    write("onto/copy.ttl", SUBCLASS)
    assert status() == "invalid"
    write("onto/old.ttl", f"<{BASE}> a owl:Ontology .")
    with pytest.raises(icv.InputError, match="declared by files that differ"):
        status()


@pytest.mark.parametrize(
    "entry",
    [
        f'<group xml:base="../elsewhere/"><uri name="{BASE}" uri="base"/></group>',
        '<rewriteURI uriStartString="http://vocabulary.invalid/" rewritePrefix="../elsewhere/"/>',
    ],
)
def test_through_a_catalog(write, entry):
    write("elsewhere/base", SUBCLASS)
    write("own/mine.xml", CATALOG.format(entry), prefixes="")
    assert status(catalog="own/mine.xml") == "invalid"
    write("onto/catalog-v001.xml", CATALOG.format(entry), prefixes="")
    assert status() == "invalid"


def test_a_stale_catalog_is_named(write):
    write("onto/catalog-v001.xml", CATALOG.format(f'<uri name="{BASE}" uri="gone.owl"/>'), prefixes="")
    with pytest.raises(icv.InputError, match=r"maps it to .*gone\.owl, which does not exist"):
        status()


def test_what_constraints_import_is_checked_unless_it_is_the_ontology(write):
    write("rules.ttl", f"<urn:main> a owl:Ontology ; owl:imports <{BASE}> . :Wine rdfs:subClassOf :Drink .")
    write("base.ttl", SUBCLASS)
    alone, beside = (
        icv.validate("data.ttl", constraints="rules.ttl", ontology=o) for o in (None, "base.ttl")
    )
    assert [v.message for v in alone.violations] == ["w is not a Wine"]
    assert "base.ttl" in alone.warnings[0]
    assert [v.message for v in beside.violations] == ["w is not a Drink"]


def test_imports_in_data_are_only_mentioned(write):
    write("data.ttl", f"<> a owl:Ontology ; owl:imports <{BASE}> . :w a :Red .")
    write("base.ttl", SUBCLASS.replace("; owl:imports <urn:main>", ""))
    report = icv.validate("data.ttl", constraints="rules.ttl")
    assert report.status == "valid"
    assert BASE in report.warnings[0]
    assert not icv.validate("data.ttl", constraints="rules.ttl", ontology="base.ttl").warnings


@pytest.fixture
def web(tmp_path):
    requests = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(self.path)

    handler = functools.partial(Handler, directory=tmp_path / "web")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", requests
        server.shutdown()


def test_the_network_is_used_only_on_request(write, web, tmp_path):
    url, requests = web
    write("onto/main.ttl", f"<urn:main> a owl:Ontology ; owl:imports <{url}/a> .")
    write("web/a", "<> owl:imports <b> .")
    with pytest.raises(icv.InputError, match="cannot find"):
        status()
    assert requests == []
    with pytest.raises(icv.InputError, match=r"cannot fetch .*/b>: .*404"):
        status(fetch_imports=True)
    write("web/b", SUBCLASS)
    assert status(fetch_imports=True) == "invalid"
    write("web/b", f"<> owl:imports <{(tmp_path / 'data.ttl').as_uri()}> .")
    with pytest.raises(icv.InputError, match="only http and https"):
        status(fetch_imports=True)


@pytest.mark.parametrize(
    ("target", "cause"),
    [('"urn:base"', "needs an IRI"), ("[]", "needs an IRI"), (f"<{'a' * 300}>", "cannot find the import")],
    ids=["literal", "blank", "long"],
)
def test_an_import_that_can_name_no_file(write, target, cause):
    write("onto/main.ttl", f"<urn:main> owl:imports {target} .")
    with pytest.raises(icv.InputError, match=cause):
        status()


def test_a_bad_url_in_a_catalog(write):
    write("onto/catalog-v001.xml", CATALOG.format(f'<uri name="{BASE}" uri="file://[x"/>'), "")
    with pytest.raises(icv.InputError, match="bad URL"):
        status()


def test_a_backup_does_not_compete_for_an_import(write):
    write("onto/base.ttl", SUBCLASS)
    write("onto/base.ttl.bak", f"<{BASE}> a owl:Ontology .")
    assert status() == "invalid"
