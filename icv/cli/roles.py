"""Tells the data, ontologies, constraints and shapes of a folder apart by what they hold."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Literal

from icv.errors import InputError
from icv.inputs import blobs
from icv.inputs.documents import Document
from icv.inputs.library import BACKUPS, CATALOG_NAME
from icv.inputs.query_files import QueryLibrary, is_query
from icv.inputs.syntax.detect import HEAD_BYTES, looks_like_rdf
from icv.inputs.syntax.job import ReadOptions
from icv.rdf import vocabulary as v
from icv.rdf.spelling import may_be_syntax

Role = Literal["data", "ontology", "constraints", "shapes"]

_SAMPLE = 50_000  # triples
_NOT_OWN = {"node_modules", "site-packages", "__pycache__", "venv", "__MACOSX"}
_RULES = re.compile(r"(?<![a-z])(constraints?|rules?|icv?|checks?|integrity)(?![a-z])")


def roles(folder: Path, notes: list[str]) -> Iterator[tuple[Role, str]]:
    """Each file by its path in the folder. `notes` is told of those that are left out."""
    library = QueryLibrary(ReadOptions())
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if name[0] != "." and name not in _NOT_OWN)
        for path in (Path(parent, name) for name in sorted(files) if name[0] != "." and name != CATALOG_NAME):
            name = path.relative_to(folder).as_posix()
            if not path.is_file() or name.lower().endswith(BACKUPS):
                continue
            try:
                blob = blobs.decompressed(blobs.from_path(str(path)))
                if path.suffix in (".rq", ".sparql") or looks_like_rdf(blob.base, blob.head(HEAD_BYTES)):
                    yield from ((role, name) for role in _roles_of(library.open(path)[0], name, notes))
            except InputError as error:
                # It may be the very file that needs checking, so the gate has to fail on it.
                notes.append(f"{name} is taken for data, though it cannot be read: {error.cause}")
                yield "data", name


def _roles_of(document: Document, name: str, notes: list[str]) -> list[Role]:
    if is_query(document):
        notes += (
            []
            if _RULES.search(name.lower())
            else [f"{name} is left out; if its rows are violations, add it to constraints"]
        )
        return ["constraints"] if _RULES.search(name.lower()) else []
    kinds: Counter[str] = Counter()
    for _, predicate, value, *_ in islice(document.rows(), _SAMPLE):
        word = value if predicate == v.TYPE else predicate
        if word.value in (v.SH + "ValidationReport", v.SH + "conforms"):
            return []
        is_shape = word.value.startswith((v.SH + "target", v.SH + "NodeShape", v.SH + "PropertyShape"))
        is_axiom = (
            predicate in v.AXIOM_PREDICATES
            or (word in v.SYNTAX_TYPES and word != v.owl("Ontology"))
            or word == v.SWRL_RULE
        )
        kinds["shape" if is_shape else "axiom" if is_axiom else "other"] += 1
        kinds["member"] += (
            predicate == v.TYPE and not may_be_syntax(predicate, value) and value != v.NAMED_INDIVIDUAL
        )
        kinds["restriction"] += predicate in v.AXIOM_PREDICATES
    if kinds["shape"]:
        return ["shapes"]
    if (
        kinds["restriction"] + (kinds["axiom"] if not kinds["member"] else 0)
        and kinds["axiom"] * 2 >= kinds["member"]
    ):
        return ["constraints" if _RULES.search(name.lower()) else "ontology"]
    return ["data"] if kinds.total() else []
