"""Decides which files a repair may overwrite."""

import os
from collections.abc import Iterable
from pathlib import Path

from icv.errors import UsageError
from icv.inputs.documents import Document, FileDocument
from icv.knowledge.documents import Documents
from icv.repairs.writing.changes import repaired_documents
from icv.repairs.writing.serialise import FORMATS

_INSTEAD = "write the repaired data to a new file with -o"


def overwritten(sources: Documents, output: Path, in_place: bool) -> FileDocument | None:
    """The document that `output` replaces. Raises if it is an input that must be left alone."""
    if not os.path.isfile(output):
        return None
    for document in repaired_documents(sources):
        if isinstance(document, FileDocument) and _is_one_of(output, [document.path]):
            if not in_place:
                raise UsageError(f"{output} is an input; to overwrite it, give --in-place")
            path_to_rewrite(sources, document)
            return document
    inputs = sources.inputs
    named = [
        s for s in (*inputs.data, *inputs.ontology, *inputs.constraints) if isinstance(s, str | os.PathLike)
    ]
    files = [*named, inputs.catalog, *inputs.contexts.values(), *map(_file_of, sources.documents)]
    if _is_one_of(output, files) or (not in_place and is_in_input_folder(sources, output)):
        raise UsageError(f"{output} is an input, and not a file of the data being repaired; {_INSTEAD}")
    return None


def is_in_input_folder(sources: Documents, output: Path) -> bool:
    inputs = sources.inputs
    named = (*inputs.data, *inputs.ontology, *inputs.constraints)
    folders = [source for source in named if isinstance(source, str | os.PathLike) and os.path.isdir(source)]
    return any(_is_one_of(parent, folders) for parent in Path(os.path.realpath(output)).parents)


def path_to_rewrite(sources: Documents, document: Document) -> Path:
    """Raises unless the document is a file that can be written again in its own syntax."""
    if not isinstance(document, FileDocument):
        why = "icv never changes an rdflib graph"
    elif document.path is None:
        why = "it is inside an archive" if _file_of(document) else "it was not read from a file"
    elif _is_one_of(document.path, (constraints.path for constraints in sources.constraints)):
        why = "it holds the constraints"
    elif document.syntax is not None and document.syntax not in FORMATS:
        why = "icv does not write OWL/XML, functional or Manchester syntax"
    elif not os.access(document.path, os.W_OK):
        why = "it is read-only"
    else:
        return document.path
    raise UsageError(f"{document.name} cannot be repaired in place, since {why}; {_INSTEAD}")


def _file_of(document: Document) -> Path | None:
    """The file itself, or the archive that holds it."""
    return document.path or next(filter(os.path.isfile, Path(document.name).parents), None)


def _is_one_of(path: Path, others: Iterable[str | os.PathLike[str] | None]) -> bool:
    return os.path.exists(path) and any(o and os.path.exists(o) and path.samefile(o) for o in others)
