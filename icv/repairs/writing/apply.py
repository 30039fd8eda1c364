"""Writes the data as it is after a repair."""

import os
from importlib import import_module
from pathlib import Path

from icv.errors import UsageError
from icv.files import replace_all, replacing
from icv.incremental.edits import Edits
from icv.inputs.documents import Document, FileDocument
from icv.inputs.syntax.detect import by_extension
from icv.knowledge.documents import Documents
from icv.repairs.writing.changes import (
    Change,
    blanks_in,
    editable_documents,
    locate,
    quads_of,
    repaired_documents,
)
from icv.repairs.writing.drafts import Destination, Draft
from icv.repairs.writing.overwriting import is_in_input_folder, overwritten, path_to_rewrite

_COMPRESSIONS = {".gz": "gzip", ".gzip": "gzip", ".bz2": "bz2", ".xz": "lzma"}
# Standard output may end up anywhere, so nothing in it may depend on its place.
_STANDARD_OUTPUT = Destination("standard output", "file://elsewhere.invalid/-", None, needs_utf8=True)


def write_repaired(sources: Documents, edits: Edits, output: Path | None, in_place: bool) -> list[str]:
    """Writes all the data to `output`, or without one rewrites each file that changes. Returns warnings."""
    if output is not None:
        return _write_one(sources, _changes(sources, edits), output, in_place)
    if not in_place:
        raise UsageError("say where the repaired data goes, with -o FILE or --in-place")
    return _write_each(sources, _changes(sources, edits))


def repaired_text(sources: Documents, edits: Edits) -> str:
    return _whole(sources, _changes(sources, edits), _STANDARD_OUTPUT).content.decode()


def _changes(sources: Documents, edits: Edits) -> dict[Document, Change]:
    if edits.needs_input:
        raise UsageError("the plan needs values that only you can supply, so it cannot be applied")
    return locate(sources, edits)


def _whole(sources: Documents, changes: dict[Document, Change], target: Destination) -> Draft:
    documents = repaired_documents(sources)
    if not documents:
        raise UsageError("there is no data or ontology to write")
    for document in changes:
        if document not in documents:
            raise UsageError(
                f"the plan changes the ontology {document.name}, which is not part of the repaired data; "
                "give --in-place, without -o, to rewrite each file that changes"
            )
    return Draft(documents, changes, target, sources.inputs.read_options)


def _write_one(
    sources: Documents, changes: dict[Document, Change], output: Path, in_place: bool
) -> list[str]:
    if replaced := overwritten(sources, output, in_place):
        target, compression = _own_target(replaced), replaced.blob.compression
    elif output.suffix.lower() == ".zip":
        raise UsageError(f"{output}: icv does not write archives; use .gz, .bz2 or .xz")
    else:
        compression = _COMPRESSIONS.get(output.suffix.lower())
        inner = Path(os.path.abspath(output.with_suffix("") if compression else output))
        target = Destination(str(output), inner.as_uri(), by_extension(inner.name))
    draft = _whole(sources, changes, target)
    if replaced and not changes and len(repaired_documents(sources)) == 1:
        return []
    content = _packed(draft.content, compression)
    with replacing(output) as stream:
        stream.write(content)
    if not replaced and is_in_input_folder(sources, output):
        draft.warnings.append(f"{output} is in a folder of inputs, so the next run will read it too")
    return draft.warnings


def _write_each(sources: Documents, changes: dict[Document, Change]) -> list[str]:
    paths = {document: path_to_rewrite(sources, document) for document in changes}
    _require_own_blanks(sources, changes)
    contents, warnings = {}, []
    for document, path in paths.items():
        assert isinstance(document, FileDocument)
        draft = Draft([document], changes, _own_target(document), sources.inputs.read_options)
        contents[path] = _packed(draft.content, document.blob.compression)
        warnings += draft.warnings
    replace_all(contents)
    return warnings


def _require_own_blanks(sources: Documents, changes: dict[Document, Change]) -> None:
    users: dict[object, set[Document]] = {}
    for document, change in changes.items():
        for node in (node for quad in change.insert for node in blanks_in(quad)):
            users.setdefault(node, set()).add(document)
    for document in editable_documents(sources) if users else ():
        for node in (node for quad in quads_of(document) for node in blanks_in(quad) if node in users):
            users[node].add(document)
    if any(len(documents) > 1 for documents in users.values()):
        raise UsageError("the plan links blank nodes of different files; write them to one file with -o")


def _own_target(document: FileDocument) -> Destination:
    return Destination(document.name, document.base, document.syntax)


def _packed(content: bytes, compression: str | None) -> bytes:
    if compression is None:
        return content
    timeless = {"mtime": 0} if compression == "gzip" else {}
    packed: bytes = import_module(compression).compress(content, **timeless)
    return packed
