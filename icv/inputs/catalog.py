"""XML catalogs, in which Protégé and ROBOT record where the copy of each import lies."""

import os
from pathlib import Path
from urllib.parse import urljoin
from xml.etree import ElementTree

from icv.inputs import blobs
from icv.inputs.syntax.job import Job
from icv.inputs.syntax.xml import plain_xml

_BASE = "{http://www.w3.org/XML/1998/namespace}base"


def ontology_key(iri: str) -> str:
    """Ontologies are often imported with or without the `#` or `/` that ends their namespace."""
    return iri.rstrip("#/")


def local_path(url: str) -> Path | None:
    from urllib.parse import urlsplit
    from urllib.request import url2pathname

    try:
        parts = urlsplit(url)
    except ValueError:
        return None
    if parts.scheme != "file":
        return None
    return Path(url2pathname(parts.path)) if parts.netloc in ("", "localhost") else None


class Catalog:
    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._exact: dict[str, str] = {}
        self._rewrites: dict[str, str] = {}
        self._read: set[Path] = set()
        self._add_file(path)

    def look_up(self, iri: str) -> str | None:
        """The URL to read in place of the IRI."""
        start = max((start for start in self._rewrites if iri.startswith(start)), key=len, default=None)
        rewritten = None if start is None else self._rewrites[start] + iri[len(start) :]
        return self._exact.get(ontology_key(iri), rewritten)

    def _add_file(self, path: Path) -> None:
        if path.resolve() in self._read:
            return
        self._read.add(path.resolve())
        blob = blobs.from_path(str(path))
        job = Job(blob.name, blob.base, blob.open)
        try:
            root = ElementTree.fromstring(plain_xml(job))
        except ElementTree.ParseError as error:
            raise job.error(f"bad XML: {error}", error.position[0]) from None
        if root.tag.rpartition("}")[2] != "catalog":
            raise job.error("this is not an XML catalog", 1)
        pending = [(root, blob.base)]
        for element, outer in pending:
            try:
                base = urljoin(outer, element.get(_BASE, ""))
                self._add_entry(element.tag.rpartition("}")[2], element.attrib, base)
            except ValueError as error:
                entry = " ".join(f'{key}="{value}"' for key, value in element.attrib.items())
                raise job.error(f"the entry {entry} has a bad URL: {error}") from None
            pending += [(child, base) for child in element]

    def _add_entry(self, kind: str, attributes: dict[str, str], base: str) -> None:
        def url(key: str) -> str:
            return urljoin(base, attributes.get(key, "").replace("\\", "/"))

        if kind in ("uri", "system"):
            self._exact.setdefault(
                ontology_key(attributes.get("name") or attributes.get("systemId", "")), url("uri")
            )
        elif kind == "rewriteURI" and "uriStartString" in attributes:
            self._rewrites.setdefault(attributes["uriStartString"], url("rewritePrefix"))
        elif kind == "nextCatalog" and (path := local_path(url("catalog"))) and os.path.isfile(path):
            self._add_file(path)
