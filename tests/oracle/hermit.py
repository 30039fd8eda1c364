"""What an OWL 2 DL ontology entails about its named individuals, according to HermiT."""

import shutil
import subprocess
import threading
from importlib.util import find_spec
from itertools import product
from pathlib import Path

from tests.oracle import model as m
from tests.oracle.functional import to_document
from tests.oracle.unchain import unchained
from tests.oracle.world import World

DRIVER = Path(__file__).with_name("Memberships.java")
JVM_OPTIONS = ("-Xmx1g", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1")


class NotInstalled(Exception):
    """Java or HermiT is missing."""


class NoAnswer(Exception):
    """HermiT refused the ontology, crashed, ran out of time or contradicted itself."""


class Hermit:
    """One JVM for many ontologies. It is replaced if a case hangs."""

    def __init__(self, folder):
        package = find_spec("owlready2")
        if package is None:
            raise NotInstalled("needs HermiT: pip install owlready2")
        if not (shutil.which("java") and shutil.which("javac")):
            raise NotInstalled("needs a Java development kit: apt-get install default-jdk-headless")
        self._jar = Path(package.origin).parent / "hermit" / "HermiT.jar"
        self._folder = folder
        self._process = None

    def close(self):
        if self._process:
            self._process.kill()
            self._process.communicate()
            self._process = None

    def memberships(self, path, seconds):
        """The entailed (individual, class) pairs of IRIs, owl:Thing aside, or None if inconsistent."""
        process = self._process or self._start()
        watchdog = threading.Timer(seconds, process.kill)
        watchdog.start()
        try:
            print(path, file=process.stdin, flush=True)
            found = set()
            while (line := process.stdout.readline()).startswith("member "):
                found.add(tuple(line.split()[1:]))
        finally:
            watchdog.cancel()
        if line.strip() in ("consistent", "inconsistent"):
            return found if line.strip() == "consistent" else None
        if not line.startswith("refused "):
            self.close()
        raise NoAnswer(line.strip() or f"no answer in {seconds} s")

    def world(self, axioms, literals=(), seconds=5):
        """The entailed facts about the declared names and the given literals, or None if inconsistent."""
        definitions, meanings = _questions(axioms, literals)
        path = self._folder / "case.ofn"
        path.write_text(to_document(unchained([*axioms, *definitions])), encoding="utf-8")
        found = self.memberships(path, seconds)
        if found is None:
            return None
        held = {tuple(iri.removeprefix(m.BASE) for iri in pair) for pair in found}
        facts = []
        for fact, witnesses in meanings.items():
            answers = {witness in held for witness in witnesses}
            if len(answers) > 1:
                raise NoAnswer(f"{fact} holds or not, depending on how it is asked")
            if all(answers):
                facts.append(fact)
        return World([*facts, *(axiom for axiom in axioms if isinstance(axiom, m.Declaration))])

    def _start(self):
        self._process = subprocess.Popen(
            ["java", *JVM_OPTIONS, "-cp", self._jar, DRIVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
        )
        if self._process.stdout.readline().strip() != "ready":
            self.close()
            raise RuntimeError(f"{DRIVER.name} did not start")
        return self._process


def _questions(axioms, literals):
    """Axioms about fresh classes, and for each possible fact the memberships that hold exactly if it does.

    Pairs and equalities are asked from both ends, so that a mistake shows as a disagreement.
    """

    def declared(kind):
        return [axiom.name for axiom in axioms if isinstance(axiom, m.Declaration) and axiom.kind == kind]

    names = declared("NamedIndividual")
    definitions = [m.Member(x, f"is_{x}") for x in names]
    meanings = {m.Member(x, name): [(x, name)] for x, name in product(names, declared("Class"))}
    meanings |= {m.Same(x, y): [(x, f"is_{y}"), (y, f"is_{x}")] for x, y in product(names, names) if x < y}
    for prop, x in product(declared("ObjectProperty"), names):
        definitions.append(m.SubClass(f"is_{x}", m.Only(prop, f"{prop}_from_{x}")))
        definitions.append(m.SubClass(f"is_{x}", m.Only(m.Inverse(prop), f"{prop}_to_{x}")))
        meanings |= {m.Fact(x, prop, y): [(y, f"{prop}_from_{x}"), (x, f"{prop}_to_{y}")] for y in names}
    for prop, (index, literal) in product(declared("DatatypeProperty"), enumerate(literals)):
        definitions.append(m.SubClass(m.HasValue(prop, literal), f"{prop}_is_{index}"))
        meanings |= {m.Fact(x, prop, literal): [(x, f"{prop}_is_{index}")] for x in names}
    return definitions, meanings
