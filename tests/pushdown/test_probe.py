"""`icv probe`, and logins to AWS."""

import hashlib
import hmac
import json
import re
from urllib.parse import urlencode

import pytest

import icv
from tests.support import mock_endpoint as faults
from tests.support.guarded import PREFIX
from tests.support.mock_endpoint import MockEndpoint
from tests.support.running import run_cli, write_turtle
from tests.support.vendor_mocks import VENDORS, VendorMock

RULES = ":A rdfs:subClassOf :B, [ owl:onProperty :in ; owl:hasValue :earth ] ."


def test_a_real_store_is_described(server, tmp_path):
    graph = server.load(
        write_turtle(tmp_path / "data.ttl", ":a a :A ; :in :b . :in a owl:TransitiveProperty .")
    )
    options = "--endpoint", server.url, "--graph", graph, "-c", write_turtle(tmp_path / "c.ttl", RULES)
    found = json.loads(run_cli("probe", *options, "--format", "json").stdout)
    report = json.loads(run_cli("validate", *options, "--format", "json").stdout)
    is_virtuoso = "virtuoso" in server.name
    assert found["store"] == (
        "Virtuoso" if is_virtuoso else {"oxigraph": "Oxigraph", "jena": "Jena"}[server.name]
    )
    assert (found["row_cap"], found["triples"]) == (1000 if is_virtuoso else None, 3)
    assert [form for form, fault in found["faults"].items() if fault] == [
        "grouping",
        "paths",
        "literals",
        "terms",
    ] * is_virtuoso
    assert [c["method"] for c in found["checks"]] == [c["method"] for c in report["constraints"]]


@pytest.mark.parametrize("vendor", VENDORS)
def test_each_vendor_is_recognised(vendor):
    with VendorMock(vendor) as server:
        server.update(PREFIX + "INSERT DATA { :a :p :b }")
        server.cap, server.cap_header = 25, False
        result = run_cli("probe", "--endpoint", server.url)
    assert (result.returncode, server.updates) == (0, [])
    assert re.search(f"Store: +{vendor}; .*\nRow cap: +25 rows", result.stdout)


def test_an_empty_store_cannot_be_tried():
    with MockEndpoint(":g { :a :p :b }") as server:
        result = run_cli("probe", "--endpoint", server.url)
    assert result.returncode == 3 and "--graph: <http://example.org/g>" in result.stdout
    assert run_cli("probe", "--no-config").returncode == 2


@pytest.fixture
def aws(monkeypatch, tmp_path):
    for name, value in {
        **{
            "ACCESS_KEY_ID": "AKID",
            "SECRET_ACCESS_KEY": "s3cret",
            "SESSION_TOKEN": "t0ken",
            "REGION": "eu-west-1",
        },
        **{"CONFIG_FILE": tmp_path / "none", "SHARED_CREDENTIALS_FILE": tmp_path / "none"},
        "EC2_METADATA_DISABLED": "true",
    }.items():
        monkeypatch.setenv(f"AWS_{name}", str(value))


def signature(request):
    """As the specification of Signature Version 4 has it."""
    given = dict(re.findall(r"(\w+)=([^, ]+)", request.headers["Authorization"]))
    scope, names = given["Credential"].partition("/")[2], given["SignedHeaders"]
    headers = "".join(f"{name}:{request.headers[name]}\n" for name in names.split(";"))
    body = hashlib.sha256(urlencode(request.form).encode()).hexdigest()
    canonical = hashlib.sha256(
        "\n".join(["POST", request.path, "", headers, names, body]).encode()
    ).hexdigest()
    key = b"AWS4s3cret"
    for part in (
        *scope.split("/"),
        "\n".join(["AWS4-HMAC-SHA256", request.headers["X-Amz-Date"], scope, canonical]),
    ):
        key = hmac.digest(key, part.encode(), "sha256")
    return scope.partition("/")[2], given["Signature"] == key.hex()


def test_each_request_is_signed(aws, tmp_path):
    with MockEndpoint(":a a :A .") as server:
        report = icv.validate(
            icv.Endpoint(server.url, auth="aws"), constraints=write_turtle(tmp_path / "c.ttl", RULES)
        )
    assert report.status == "invalid"
    assert set(map(signature, server.log)) == {("eu-west-1/neptune-db/aws4_request", True)}


def test_a_refused_signature_shows_no_token(aws, monkeypatch):
    with MockEndpoint() as server:
        server.inject(faults.status(403, "The Canonical String should have been x-amz-security-token:t0ken"))
        result = run_cli("probe", "--endpoint", server.url, "--auth", "aws")
        assert (result.returncode, "t0ken" in result.stderr, "AWS_REGION" in result.stderr) == (
            2,
            False,
            True,
        )
        monkeypatch.delenv("AWS_REGION")
        monkeypatch.delenv("AWS_DEFAULT_REGION", raising=False)
        assert "needs a region" in run_cli("probe", "--endpoint", server.url, "--auth", "aws").stderr
