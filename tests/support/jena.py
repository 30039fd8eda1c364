"""Apache Jena from Debian: its SHACL validator, and its engine behind a small server."""

import os
import shutil
import subprocess
import zipfile
from pathlib import Path

JARS = Path("/usr/share/java")
_NEEDS = """commons-cli commons-codec commons-compress commons-csv commons-io commons-lang3 dexx.collection gson guava
httpclient httpcore jackson-core jackson-databind jackson-annotations jsonld-java jakarta.json-api protobuf
slf4j-api slf4j-nop jcl-over-slf4j thrift titanium-json-ld"""
MISSING = "needs Jena and a JDK: apt-get install libapache-jena-java default-jdk-headless"


def java(scratch, *options):
    """The start of a command, or None if Jena is not installed."""
    if not (JARS / "jena-core.jar").exists() or not shutil.which("javac"):
        return None
    # Debian's build looks for these messages outside the folder that holds them.
    with zipfile.ZipFile(JARS / "jena-core.jar") as jar:
        jar.extractall(scratch / "jena", [name for name in jar.namelist() if name.endswith(".properties")])
    jars = [*JARS.glob("jena-*-[0-9]*.jar"), *(JARS / f"{name}.jar" for name in _NEEDS.split())]
    return ["java", *options, "-cp", os.pathsep.join(map(str, [scratch / "jena/org/apache/jena/ext", *jars]))]


class Validator:
    def __init__(self, command):
        self._command = [*command, Path(__file__).with_name("Reports.java")]

    def validate(self, cases):
        """The report in Turtle for each pair of data and shapes."""
        paths = "".join(f"{data}\n{shapes}\n" for data, shapes in cases)
        done = subprocess.run(self._command, input=paths, capture_output=True, encoding="utf-8", check=True)
        return done.stdout.split("\f")[:-1]
