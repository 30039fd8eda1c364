"""The HTML report, parsed back and driven in headless Chromium."""

import json
import pickle
import shlex
import shutil
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from pyoxigraph import NamedNode

import icv
from icv.constraints.violations import Violation
from icv.errors import Location
from icv.explanation.sandbox import Sandbox
from icv.validation.results import Baseline, ConstraintResult, FixedViolation, Report, Summary
from tests.support.running import FIXTURES, check, run_cli, write_turtle

WINES = FIXTURES / "wines"
WINE_ARGUMENTS = "wines.ttl", "-c", "rules.ttl", "--ontology", "ontology.ttl"
NEEDS_MAKER = (
    ":Wine rdfs:subClassOf [ a owl:Restriction; owl:onProperty :maker; owl:minCardinality 1 ] ."
    ":maker a owl:ObjectProperty ."
)
MARKUP = "</script><!--<script><img src=x onerror=alert(1)><a href=x>&amp;{{7*7}}"
# Playwright adds --no-sandbox itself.
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text, self.data = [], "", None
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.tags and self.tags[-1][1].get("id") == "data":
            self.data = self.data or json.loads(data)
        elif self.cdata_elem is None:
            self.text += data


def parsed(report, **options):
    return Parsed(icv.render(report, "html", **options))


def wines_without_makers(number):
    return "".join(f":w{i:03} a :Wine ." for i in range(number))


def built(size, **fields):
    """Ten constraints, of which the last two warn and the last is a shape. Every fourth violation is known."""
    severities = ["error"] * 8 + ["warning"] * 2
    results = (
        ConstraintResult(
            id=f"c-{i}", label=None, axiom=f"Rule {i}", severity=severity, status="violated", checked=size
        )
        for i, severity in enumerate(severities)
    )
    violations = (
        Violation(
            id=f"v-{i:016x}",
            kind="shape" if i % 10 == 9 else "constraint",
            constraint=f"c-{i % 10}",
            severity=severities[i % 10],
            message=f"item{i:06} has no maker",
            location=Location("data.ttl", i + 1),
            known=i % 4 == 0,
            _terms=(NamedNode(f"http://example.org/item{i:06}"),),
            _answer=(),
            _key="",
            _detail="has no maker",
            _shown=f":item{i:06}",
            _originals={},
        )
        for i in range(size)
    )
    summary = Summary(reasoner="auto", fail_on="error", data_facts=size, ontology_facts=0)
    return Report(
        status="invalid", constraints=tuple(results), violations=tuple(violations), summary=summary, **fields
    )


@pytest.fixture(scope="module")
def wines():
    return icv.validate(WINES / "wines.ttl", constraints=WINES / "rules.ttl", ontology=WINES / "ontology.ttl")


@pytest.fixture(scope="module")
def browser():
    names = "chromium", "chromium-browser", "google-chrome"
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs Chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a report. Any further request, script error, policy breach or dialog fails the test."""
    path, events, pages = tmp_path / "report.html", [], []

    def visit(report, **options):
        path.write_text(icv.render(report, "html"), encoding="utf-8")
        pages.append(page := browser.new_page(offline=True, **options))
        page.on("request", lambda request: request.url == path.as_uri() or events.append(request.url))
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", lambda error: events.append(error))
        page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
        page.goto(path.as_uri())
        return page

    yield visit
    for page in pages:
        page.close()
    assert events == []


def names(page):
    return page.locator(".sentence > b").all_text_contents()


def test_it_parses_back(wines):
    page = parsed(wines)
    rows = {row[0]: group["id"] for group in page.data["groups"] for row in group["rows"]}
    assert rows == {violation.id: violation.constraint for violation in wines.violations}
    assert page.data["advice"].keys() == rows.keys()
    (policy,) = (attributes["content"] for _, attributes in page.tags if "http-equiv" in attributes)
    assert policy.startswith("default-src 'none';") and "unsafe" not in policy
    links = [a[name] for _, a in page.tags for name in ("href", "src") if name in a]
    assert all(link.startswith(("#", "data:")) for link in links)


def test_every_run_gives_the_same_bytes(tmp_path, wines):
    for seed in "12":
        output = tmp_path / f"{seed}.html"
        run = run_cli("validate", *WINE_ARGUMENTS, "-o", output, cwd=WINES, env={"PYTHONHASHSEED": seed})
        assert run.returncode == 1, run.stderr
    assert (tmp_path / "1.html").read_bytes() == (tmp_path / "2.html").read_bytes()
    assert icv.render(wines, "html") == icv.render(wines, "html")


def test_an_inconclusive_run_does_not_look_clean(tmp_path):
    report = replace(check(tmp_path, "", NEEDS_MAKER), warnings=("mind the gap",))
    text = parsed(report).text
    assert "Inconclusive" in text and "Valid" not in text and "the data may be invalid" in text
    assert all(each in text for each in (*report.reasons, *report.warnings, report.constraints[0].reason))


def test_a_near_miss_is_pointed_out(tmp_path):
    report = check(tmp_path, ":w a :wine .", NEEDS_MAKER)
    text = parsed(report).text
    assert ";" in report.constraints[0].note and report.constraints[0].note in text
    assert "1 matched nothing" in text


def test_a_few_are_explained_new_ones_first(tmp_path, monkeypatch):
    monkeypatch.delattr(Sandbox, "_rebuild")  # nothing may be validated again
    report = check(tmp_path, wines_without_makers(20), NEEDS_MAKER)
    violations = tuple(replace(v, known=i < 17) for i, v in enumerate(report.violations))
    advice = parsed(replace(report, violations=violations)).data["advice"]
    assert list(advice) == [violations[i].id for i in (17, 18, 19, 0, 1)]
    assert all(each["proof"] and each["plans"] for each in advice.values())


def test_no_more_than_a_hundred_are_explained(tmp_path):
    rules = "".join(NEEDS_MAKER.replace(":maker", f":p{i}") for i in range(30))
    data = parsed(check(tmp_path, wines_without_makers(5), rules)).data
    assert len(data["advice"]) == 100
    assert all(group["rows"][0][0] in data["advice"] for group in data["groups"])


def test_a_suggested_repair_starts_no_other_violation(tmp_path):
    rules = ":Wine rdfs:subClassOf :Drink . :Drink owl:disjointWith :Food ."
    (advice,) = parsed(check(tmp_path, ":w a :Wine, :Food .", rules)).data["advice"].values()
    assert [step.split("  ")[0] for step in advice["plans"][0]["steps"]] == ["delete: w is a Wine"]


@pytest.mark.parametrize(
    ("engine", "size", "verbs"),
    [("native", 5000, ["delete"]), ("pyshacl", 1, ["delete"]), ("pyshacl", 5000, [])],
)
def test_no_suggested_repair_breaks_a_shape(tmp_path, engine, size, verbs):
    shapes = """[] a sh:NodeShape; sh:targetNode :w000; sh:property [ sh:path :maker; sh:maxCount 0 ],
        [ sh:path :year; sh:minCount 1 ] ."""
    data = wines_without_makers(1) + "".join(f":x{i} a :Wine; :maker :m ." for i in range(size))
    report = check(
        tmp_path, data, NEEDS_MAKER, shapes=write_turtle(tmp_path / "shapes.ttl", shapes), shacl_engine=engine
    )
    assert [violation.kind for violation in report.violations] == ["constraint", "shape"]
    advice = parsed(report).data["advice"][report.violations[0].id]
    assert [step.split(":")[0] for plan in advice["plans"] for step in plan["steps"]] == verbs


def test_an_endpoint_gets_explanations_but_no_repair(tmp_path, oxigraph):
    graph = oxigraph.load(write_turtle(tmp_path / "data.ttl", wines_without_makers(1)))
    report = icv.validate(
        icv.Endpoint(oxigraph.url), constraints=write_turtle(tmp_path / "c.ttl", NEEDS_MAKER), graphs=[graph]
    )
    (advice,) = parsed(report).data["advice"].values()
    assert advice["proof"] and not advice["plans"] and "endpoint" in advice["whyNot"]


def test_a_pickled_report_renders_without_explanations(wines):
    copy = pickle.loads(pickle.dumps(wines))
    assert copy == wines and parsed(copy).data["advice"] == {}


def test_a_limit_cuts_the_list_but_not_the_counts():
    data = parsed(built(100), limit=2).data
    assert (data["total"], {len(group["rows"]) for group in data["groups"]}) == (100, {2})


def test_search_proof_and_repair(visit, wines):
    page = visit(wines)
    assert len(names(page)) == 3
    page.fill("#search", "MAKERS house")
    assert names(page) == [':houseRed ("House Red")']
    assert "houseRed has maker oakHill: asserted" in page.inner_text(".proof ul")
    assert page.inner_text(".steps").startswith("delete: houseRed has maker")
    page.fill("#search", "beer")
    assert page.inner_text("#list") == "No violation matches."
    page.click("text=Clear")
    page.click("#chart button:has-text('vintage')")
    assert names(page) == [':kabinett ("Riesling Kabinett")']


def test_the_command_shown_gives_the_explanation(visit, tmp_path):
    page = visit(check(tmp_path, wines_without_makers(5) + ":z\\'s a :Wine .", NEEDS_MAKER))
    _, *arguments = shlex.split(page.text_content(".command"))
    run = run_cli(*arguments, "data.ttl", "-c", "constraints.ttl", cwd=tmp_path)
    assert "z's> is a Wine: asserted" in run.stdout, run.stderr


def test_markup_stays_text(visit, tmp_path):
    folder = tmp_path / "<img src=y><!--"
    folder.mkdir()
    data = f'<javascript:alert(1)> rdfs:label "{MARKUP}"; :year "{MARKUP}" .'
    rules = f""":year rdfs:range xsd:integer .
        [] a owl:Axiom; owl:annotatedSource :year; owl:annotatedProperty rdfs:range;
           owl:annotatedTarget xsd:integer; rdfs:label "{MARKUP}" ."""
    fixed = (FixedViolation(id="v-0", constraint=None, message=MARKUP),)
    baseline = Baseline(file=MARKUP, known=0, new=1, fixed=fixed)
    page = visit(
        replace(check(folder, data, rules), warnings=(MARKUP,), reasons=(MARKUP,), baseline=baseline)
    )
    for part in ("#reasons", "#warnings", "#compared", "#chart", "#fixed", "#coverage", "#list h3"):
        assert MARKUP in page.inner_text(part)
    assert all(MARKUP[:30] in page.inner_text(part) for part in (".sentence", ".proof", ".steps"))
    assert folder.name in page.inner_text(".place")
    assert page.locator("img, a:not([href^='#'])").count() == 0
    assert page.locator("script").count() == 2


def test_the_overview_needs_no_script(visit, wines):
    page = visit(wines, java_script_enabled=False)
    assert page.inner_text("h1") == "Invalid"
    assert page.locator("#chart rect").first.bounding_box()["width"] > 0
    assert "Wine SubClassOf hasMaker exactly 1" in page.inner_text("#coverage")
    assert not page.is_visible("#filters")


def test_a_hundred_thousand_violations(visit, tmp_path):
    page = visit(built(100_000, baseline=Baseline(file="known.json", known=25_000, new=75_000, fixed=())))
    assert (tmp_path / "report.html").stat().st_size < 8_000_000
    assert len(names(page)) == 50
    page.click("#next")
    assert page.inner_text("#showing") == "51\N{EN DASH}100 of 100,000"
    for field, value, count in [
        ("#baseline", "new", "75,000"),
        ("#severity", "warning", "15,000"),
        ("#kind", "shape", "10,000"),
    ]:
        page.select_option(field, value)
        assert page.inner_text("#showing") == f"1\N{EN DASH}50 of {count} matching, out of 100,000"
    assert page.locator(".command").count() == 0
    page.click("text=Clear")
    page.fill("#search", "item09999")
    assert len(names(page)) == 10
    page.select_option("#constraint", label="Rule 7")
    assert names(page) == [":item099997"]
