"""Finds Jena's SHACL validator: under $JENA_HOME, or in Debian's libapache-jena-java."""

import os
import shutil
import zipfile
from pathlib import Path

_JARS = Path("/usr/share/java")
_NEEDS = """commons-cli commons-codec commons-compress commons-csv commons-io commons-lang3 dexx.collection gson guava
httpclient httpcore jackson-core jackson-databind jackson-annotations jsonld-java jakarta.json-api protobuf
slf4j-api slf4j-nop jcl-over-slf4j thrift titanium-json-ld"""


def command(scratch: Path) -> list[str] | None:
    if home := os.environ.get("JENA_HOME"):
        return [os.path.join(home, "bin", "shacl"), "validate"]
    if not (_JARS / "jena-core.jar").exists() or not shutil.which("java"):
        return None
    # Debian's build looks for these messages outside the folder that holds them.
    with zipfile.ZipFile(_JARS / "jena-core.jar") as jar:
        jar.extractall(scratch / "jena", [name for name in jar.namelist() if name.endswith(".properties")])
    jars = [*_JARS.glob("jena-*-[0-9]*.jar"), *(_JARS / f"{name}.jar" for name in _NEEDS.split())]
    path = os.pathsep.join(map(str, [scratch / "jena/org/apache/jena/ext", *jars]))
    return ["java", "-cp", path, "shacl.shacl", "validate"]
